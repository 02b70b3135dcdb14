//! How images fit the sides of a network's input.

use crate::classifier::{ImageShape, Layout, Wanted};

/// One way to hand images over.
#[derive(Clone, Debug, PartialEq)]
pub struct Arrangement {
    /// Those of one image.
    pub sides: Vec<usize>,
    pub layout: Layout,
    pub batch: Batch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Batch {
    Free,
    Fixed(usize),
    /// The input has no side for it.
    Absent,
}

fn is_channels(side: Option<usize>) -> bool {
    matches!(side, Some(1 | 3))
}

/// `None` is a side that the model leaves free.
pub fn wanted(sides: &[Option<usize>]) -> Wanted {
    let image = |rows: Option<usize>, columns: Option<usize>, channels: Option<usize>| Wanted {
        size: rows.zip(columns).map(Into::into),
        channels: channels.filter(|_| is_channels(channels)),
        values: None,
    };
    let is_long = |side: Option<usize>| side.is_some_and(|len| len > 3);
    match *sides {
        [values] | [None | Some(1), values] => Wanted { values, ..Wanted::default() },
        // A fixed batch of rows, or one grey image.
        [Some(rows), Some(columns)] if rows == columns && rows.isqrt().pow(2) != rows => {
            image(Some(rows), Some(rows), Some(1))
        }
        [_, values] => Wanted { values, ..Wanted::default() },
        [Some(3), rows, columns] | [rows, columns, Some(3)] if is_long(rows) => image(rows, columns, Some(3)),
        [rows, columns, Some(1)] if is_long(rows) => image(rows, columns, Some(1)),
        [_, Some(1), values] | [_, values, Some(1)] | [_, Some(1), Some(1), values] | [_, values, Some(1), Some(1)] => {
            Wanted { values, ..Wanted::default() }
        }
        [_, rows, columns] => image(rows, columns, Some(1)),
        [_, rows, columns, channels] if is_channels(channels) && !is_channels(rows) => image(rows, columns, channels),
        [_, channels, rows, columns] if is_channels(channels) => image(rows, columns, channels),
        _ => Wanted::default(),
    }
}

/// Those that agree with the stated sides, the likeliest first. `layout` goes before the other one.
pub fn arrangements(stated: &[Option<usize>], shape: ImageShape, layout: Layout) -> Vec<Arrangement> {
    let ImageShape { rows, columns, channels } = shape;
    let values = shape.values();
    let mut forms = vec![
        (vec![channels, rows, columns], Layout::ChannelsFirst),
        (vec![rows, columns, channels], Layout::ChannelsLast),
    ];
    forms.sort_by_key(|form| form.1 != layout);
    forms.extend((channels == 1).then(|| (vec![rows, columns], layout)));
    let flat = [&[values][..], &[values, 1], &[1, values], &[1, 1, values], &[values, 1, 1]];
    forms.extend(flat.map(|sides| (sides.to_vec(), layout)));

    let mut ways = Vec::new();
    match stated {
        [] => ways.push((Batch::Free, None)),
        [first, rest @ ..] => {
            ways.extend([(first.map_or(Batch::Free, Batch::Fixed), Some(rest)), (Batch::Absent, Some(stated))])
        }
    }
    let mut fitting = Vec::new();
    for (batch, stated) in ways {
        let agrees = |sides: &[usize]| {
            stated.is_none_or(|stated| {
                stated.len() == sides.len()
                    && stated.iter().zip(sides).all(|(stated, &side)| stated.is_none_or(|len| len == side))
            })
        };
        let agreeing = forms.iter().filter(|form| agrees(&form.0));
        fitting.extend(agreeing.map(|(sides, layout)| Arrangement { sides: sides.clone(), layout: *layout, batch }));
    }
    fitting
}

/// Such as "N × 3 × 32 × 32".
pub fn describe(sides: &[Option<usize>]) -> String {
    sides.iter().map(|side| side.map_or("N".into(), |len| len.to_string())).collect::<Vec<_>>().join(" × ")
}
