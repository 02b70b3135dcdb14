use super::*;
use crate::classifier::tests::encoded;
use crate::classifier::{Feed, Layout, Wanted};
use std::io::{Cursor, Write};

const COLOUR: ImageShape = ImageShape { rows: 6, columns: 6, channels: 3 };
const GREY: ImageShape = ImageShape::grey(6, 6);

/// Four smooth images, whose channels differ.
fn pixels(shape: ImageShape) -> Vec<u8> {
    let image = move |number: usize| {
        shape.places().map(move |[row, column, channel]| (9 * number + 5 * row + 3 * column + 90 * channel) as u8)
    };
    (0..4).flat_map(image).collect()
}

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn raw_npy(header: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn words_npy(words: &[&str]) -> Vec<u8> {
    let letters: Vec<u32> =
        words.iter().flat_map(|word| format!("{word:\0<5}").chars().map(u32::from).collect::<Vec<_>>()).collect();
    raw_npy(
        &format!("{{'descr': '<U5', 'fortran_order': False, 'shape': ({},), }}\n", words.len()),
        bytemuck::cast_slice(&letters),
    )
}

fn parse(bytes: &[u8], shape: ImageShape) -> Contents {
    Contents::parse(bytes, &Expected::of(shape)).unwrap()
}

#[test]
fn arrays_of_any_type_and_layout_give_the_same_images() {
    let bytes = pixels(COLOUR);
    let planes = COLOUR.arranged(&bytes, Layout::ChannelsFirst);
    let floats = |bytes: &[u8], scale: f32, shift: f32| {
        bytes.iter().map(|&byte| f32::from(byte) / scale - shift).collect::<Vec<_>>()
    };
    let files = [
        npy::encode(&[4, 6, 6, 3], &bytes),
        npy::encode(&[4, 3, 6, 6], &planes),
        npy::encode(&[4, 108], &bytes),
        npy::encode(&[4, 108], &planes),
        npy::encode(&[4, 3, 6, 6], &floats(&planes, 255.0, 0.0)),
        npy::encode(&[4, 6, 6, 3], &floats(&bytes, 1.0, 0.0)),
        npy::encode(&[4, 6, 6, 3], &floats(&bytes, 255.0, 0.5)),
        npy::encode(&[4, 6, 6, 3], &bytes.iter().copied().map(i64::from).collect::<Vec<_>>()),
        npy::encode(&[4, 6, 6, 3], &bytes.iter().map(|&byte| 257 * u16::from(byte)).collect::<Vec<_>>()),
    ];
    for (case, file) in files.iter().enumerate() {
        for wanted in [COLOUR.into(), Wanted::default(), Wanted { values: Some(108), ..Wanted::default() }] {
            let images = Contents::parse(file, &Expected { wanted, feed: Feed::default() }).unwrap().images;
            assert!(images.shape == COLOUR && images.bytes == bytes, "case {case} for {wanted:?}");
        }
    }
    assert_eq!(parse(&npy::encode(&[6, 6, 3], &bytes[..108]), COLOUR).images.len(), 1);
    assert_eq!(parse(&npy::encode(&[4, 1, 6, 6], &pixels(GREY)), COLOUR).images.bytes[3..6], [3; 3]);
    let fortran: Vec<u8> = (0..144).map(|at| pixels(GREY)[at % 4 * 36 + at / 4 % 6 * 6 + at / 24]).collect();
    let fortran = raw_npy("{'descr': '|u1', 'fortran_order': True, 'shape': (4, 6, 6), }\n", &fortran);
    assert_eq!(parse(&fortran, GREY).images.bytes, pixels(GREY));
}

#[test]
fn an_archive_gives_its_test_split_with_labels_and_names() {
    let images = npy::encode(&[4, 6, 6], &pixels(GREY));
    let keras = zipped(&[
        ("x_train.npy", npy::encode(&[4, 6, 6], &[0_u8; 144])),
        ("y_train.npy", npy::encode(&[4], &[0_u8; 4])),
        ("x_test.npy", images.clone()),
        ("y_test.npy", npy::encode(&[4, 2], &[0.0_f32, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0])),
        ("class_names.npy", words_npy(&["cat", "dög"])),
    ]);
    let contents = parse(&keras, GREY);
    assert_eq!(contents.images.bytes, pixels(GREY));
    assert_eq!(
        (contents.labels, contents.names),
        (Some(Labels::Numbers(vec![1, 0, 1, 1])), vec!["cat".into(), "dög".into()])
    );
    let unnamed = zipped(&[("arr_0.npy", images), ("arr_1.npy", words_npy(&["b", "a", "b", "b"]))]);
    assert_eq!(parse(&unnamed, GREY).labels.unwrap().readings(2, Vec::new()).unwrap()[0].labels, [1, 0, 1, 1]);
}

#[test]
fn tables_as_people_export_them_give_the_same_images_and_labels() {
    let bytes = pixels(GREY);
    let labels = [7, 1, 0, 7];
    let table = |head: &str, row: &dyn Fn(usize, Vec<String>) -> String| {
        let rows = bytes
            .chunks(36)
            .enumerate()
            .map(|(number, image)| row(number, image.iter().map(u8::to_string).collect()) + "\r\n");
        format!("{head}{}", rows.collect::<String>())
    };
    let titles = (0..36).map(|pixel| format!("pixel{pixel}")).collect::<Vec<_>>().join(",");
    let fractions = |cells: Vec<String>| {
        cells
            .iter()
            .map(|cell| (cell.parse::<f64>().unwrap() / 255.0).to_string().replace('.', ","))
            .collect::<Vec<_>>()
    };
    let tables = [
        table("", &|number, cells| format!("{},{}", labels[number], cells.join(","))),
        table("", &|number, cells| format!("{}  {}.0", cells.join(" "), labels[number])),
        table(&format!("\u{feff}Label,{titles}\r\n"), &|number, cells| {
            format!("{},{}", labels[number], cells.join(", "))
        }),
        table(&format!(",{titles},class\n"), &|number, cells| {
            format!("{number},{},\"{}\",", cells.join(","), labels[number])
        }),
        table(&format!("My digits\n\n# scanned\nlabel;{}\n", titles.replace(',', ";")), &|number, cells| {
            format!("{};{}", labels[number], cells.join(";"))
        }),
        table("sep=;\n", &|number, cells| format!("{};{}", labels[number], fractions(cells).join(";"))),
    ];
    for text in tables {
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for contents in [parse(text.as_bytes(), GREY), parse(&wide, GREY)] {
            assert!(
                contents.images.bytes == bytes && contents.labels == Some(Labels::Numbers(labels.to_vec())),
                "{text}"
            );
        }
    }
    assert!(parse(table("", &|_, cells| cells.join("\t")).as_bytes(), GREY).labels.is_none());
    for gap in ["#N/A", "NaN", ""] {
        let text = table(&format!("label,{titles}\n"), &|number, cells| {
            format!("{},{}", if number == 0 { gap } else { "1" }, cells.join(","))
        });
        let error = Contents::parse(text.as_bytes(), &Expected::of(GREY)).err().unwrap().to_string();
        assert_eq!(error, format!("line 2 has {gap:?} in place of a label"));
    }
    assert!(Labels::parse(b"7\n#REF!\n0").unwrap_err().to_string().starts_with("line 2 has"));
    for text in ["7\n1\n0\n7\n", "truth\n7\n1\n0\n7", "id,label\na,7\nb,1\nc,0\nd,7\n\n", "7, 1, 0, 7"] {
        assert_eq!(Labels::parse(text.as_bytes()).unwrap(), Labels::Numbers(labels.to_vec()), "{text}");
    }
}

#[test]
fn subfolders_are_classes_by_their_numbers_or_their_names() {
    let labels = |names: [&str; 3], classes: usize, given: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            std::fs::create_dir(folder.path().join(name)).unwrap();
            std::fs::write(folder.path().join(name).join("Thumbs.db"), "").unwrap();
            std::fs::write(folder.path().join(name).join("._a.png"), "").unwrap();
            let picture = encoded(image::RgbImage::new(12, 9).into(), image::ImageFormat::Jpeg);
            std::fs::write(folder.path().join(name).join("a.JPG"), picture).unwrap();
        }
        let contents = Contents::read(folder.path(), None, &Expected::of(GREY)).unwrap();
        assert_eq!(contents.images.bytes.len(), 3 * 36);
        let resolved = contents.labels.unwrap().readings(classes, given.iter().map(|&name| name.into()).collect());
        resolved.map(|readings| readings[0].labels.clone()).map_err(|error| error.to_string())
    };
    assert_eq!(labels(["10", "2", "7"], 11, &[]), Ok(vec![10, 2, 7]));
    assert_eq!(labels(["10_ten", "2_two", "7_seven"], 11, &[]), Ok(vec![10, 2, 7]));
    assert_eq!(labels(["ant", "bee", "cat"], 3, &[]), Ok(vec![0, 1, 2]));
    assert_eq!(labels(["ant", "bee", "cat"], 4, &["Cat", "dog", "ant", "bee"]), Ok(vec![2, 3, 0]));
    assert!(labels(["ant", "bee", "cat"], 4, &[]).unwrap_err().contains("under `classes`"));
}

#[test]
fn idx_files_are_read_zipped_or_not_and_flaws_are_named() {
    let images = [&[0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 28, 0, 0, 0, 28][..], &[7; 2 * 784]].concat();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(&images).unwrap();
    let gzipped = gzip.finish().unwrap();
    for stored in [&images, &gzipped, &zipped(&[("images", images.clone())])] {
        assert_eq!(parse(stored, MNIST.shape).images.bytes, [7; 2 * 784]);
    }
    let as_images = |bytes: &[u8]| Contents::parse(bytes, &Expected::of(MNIST.shape)).map(drop);
    let as_labels = |bytes: &[u8]| Labels::parse(bytes)?.readings(10, Vec::new()).map(drop);
    let flaws = [
        (as_labels(&images), "swapped"),
        (as_images(&[0, 0, 8, 1, 0, 0, 0, 1, 3]), "swapped"),
        (as_images(&images[..900]), "promises 2 images, but only 1"),
        (as_images(&gzipped[..gzipped.len() - 9]), "cut short"),
        (as_labels(&[0, 0, 8, 1, 0, 0, 0, 1, 12]), "is 12"),
        (as_labels(&[0, 0, 8, 1, 255, 255, 255, 255]), "cut short"),
        (as_labels(&npy::encode(&[2], &[1.0, -1.0])), "label number 2 is -1"),
        (as_images(&npy::encode(&[4, 6, 6], &pixels(GREY))), "the images are 6 × 6, but the network takes 28 × 28"),
        (as_images(&npy::encode(&[1, 784], &[-2.5; 784])), "give the `mean` and `std`"),
        (as_images(&npy::encode(&[1, 784], &[f32::NAN; 784])), "image 1 holds NaN"),
        (as_images(b"1,2,3,4\n1,2,3\n"), "line 2 has 3 cells"),
        (as_images(b"1,2,3,4\n1,2,x,4\n"), "line 2, column 3"),
    ];
    for (outcome, cause) in flaws {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

/// A grey picture of this brightness, in the format that its name ends with.
fn put_picture(path: &Path, brightness: u8) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    image::RgbImage::from_pixel(6, 6, image::Rgb([brightness; 3])).save(path).unwrap();
}

fn brightnesses(images: &Images) -> Vec<u8> {
    images.bytes.iter().copied().step_by(images.shape.values()).collect()
}

#[test]
fn every_picture_below_a_class_is_read_and_whatever_is_not_is_counted() {
    let folder = tempfile::tempdir().unwrap();
    for (brightness, name) in (1..).zip(["a/1.webp", "a/2.TIFF", "a/more/3.ppm", "b/4.png", "loose.png"]) {
        put_picture(&folder.path().join(name), brightness);
    }
    std::fs::write(folder.path().join("b/5.heic"), "").unwrap();
    let contents = Contents::read(folder.path(), None, &Expected::of(GREY)).unwrap();
    assert_eq!(brightnesses(&contents.images), [1, 2, 3, 4]);
    assert_eq!(contents.labels.unwrap().readings(2, Vec::new()).unwrap()[0].labels, [0, 0, 0, 1]);
    assert!(contents.notes[0].contains("5.heic") && contents.notes[1].contains("loose.png"), "{:?}", contents.notes);
}

#[test]
fn numbered_folders_are_read_in_the_order_that_the_model_knows() {
    let read = |names: &[String], given: Vec<String>, model: &[usize]| {
        let folder = tempfile::tempdir().unwrap();
        for (place, name) in names.iter().enumerate() {
            put_picture(&folder.path().join(name).join("a.png"), place as u8);
        }
        let Contents { images, labels, .. } = Contents::read(folder.path(), None, &Expected::of(GREY)).unwrap();
        let class_of = |data: &Dataset, index: usize| model[usize::from(data.image(index)[0])];
        let predict = |data: &Dataset, tried: &[usize]| Ok(tried.iter().map(|&index| class_of(data, index)).collect());
        let (data, note) = Dataset::labelled_by(images, &labels.unwrap(), names.len(), given, predict).unwrap();
        assert!((0..data.len()).all(|index| data.labels[index] == class_of(&data, index)), "{:?}", data.labels);
        note.unwrap_or_default()
    };
    let twelve: Vec<String> = (0..12).map(|class| class.to_string()).collect();
    let in_order: Vec<usize> = (0..12).collect();
    assert!(read(&twelve, Vec::new(), &in_order).contains("by the numbers"));
    assert!(read(&twelve, Vec::new(), &[0, 1, 4, 5, 6, 7, 8, 9, 10, 11, 2, 3]).contains("alphabetical"));
    let backwards: Vec<usize> = (0..12).rev().collect();
    assert_eq!(read(&twelve, twelve.iter().rev().cloned().collect(), &backwards), "");
    let from_one: Vec<String> = (1..=10).map(|class| format!("{class:02}")).collect();
    assert!(read(&from_one, Vec::new(), &in_order).contains("alphabetical"));
}

#[test]
fn a_table_of_labels_goes_to_the_pictures_that_it_names() {
    let folder = tempfile::tempdir().unwrap();
    let (pictures, table) = (folder.path().join("pictures"), folder.path().join("labels.csv"));
    for brightness in [1, 2, 10] {
        put_picture(&pictures.join(format!("img{brightness}.png")), brightness);
    }
    let read = |text: &str| {
        std::fs::write(&table, text).unwrap();
        Contents::read(&pictures, Some(&table), &Expected::of(GREY))
    };
    for text in
        ["filename,label\nimg2.png,2\nimg10.png,10\nimg1.png,1", "2;C:\\mine\\IMG2.PNG\r\n1;img1\r\n10;img10.png"]
    {
        let contents = read(text).unwrap();
        assert_eq!(
            (brightnesses(&contents.images), contents.labels),
            (vec![1, 10, 2], Some(Labels::Numbers(vec![1, 10, 2])))
        );
    }
    let some = read("file,label\nimg2.png,2\nimg1.png,1").unwrap();
    assert!(brightnesses(&some.images) == [1, 2] && some.notes[0].contains("img10.png"));
    let series = read("0\n7\n8\n9").unwrap();
    assert!(series.labels == Some(Labels::Numbers(vec![7, 8, 9])) && series.notes.len() == 2, "{:?}", series.notes);
}

#[test]
fn a_tables_titles_give_the_order_of_its_pixels_and_text_is_left_out() {
    let bytes = pixels(GREY);
    let mut titled: Vec<(String, usize)> = (0..36).map(|pixel| (format!("pixel{pixel}"), pixel)).collect();
    titled.sort();
    let titles: Vec<&str> = titled.iter().map(|(title, _)| title.as_str()).collect();
    let row = |(number, image): (usize, &[u8])| {
        let cells: Vec<String> = titled.iter().map(|&(_, pixel)| image[pixel].to_string()).collect();
        format!("scan {number},{},{number}\n", cells.join(","))
    };
    let text =
        format!("source,{},label\n{}", titles.join(","), bytes.chunks(36).enumerate().map(row).collect::<String>());
    let contents = parse(text.as_bytes(), GREY);
    assert!(contents.images.bytes == bytes && contents.labels == Some(Labels::Numbers(vec![0, 1, 2, 3])));
    assert!(contents.notes[0].contains("\"source\" holds text") && contents.notes[1].contains("order"));
}
