//! Fonts, and the light and dark themes from one set of tokens.

use crate::figure::palette::{self, CANVAS, Rgb};
use crate::figure::{Colour, font};
use eframe::egui::{self, Color32, FontData, FontFamily, FontId, Stroke, TextStyle, Theme, ThemePreference, Ui};

const MATH_FONT: &[u8] = include_bytes!("../../../assets/fonts/DejaVuSerif-Italic.ttf");
const PRESENTING: &str = "presenting";
const PRESENTATION_ZOOM: f32 = 1.25;
const STORAGE_KEY: &str = "theme";
pub const PREFERENCES: [(ThemePreference, &str); 3] = [
    (ThemePreference::System, "System theme"),
    (ThemePreference::Light, "Light theme"),
    (ThemePreference::Dark, "Dark theme"),
];

const PANEL: Colour = palette::colour(0xf5f6f8, 0x1b1f26);
const CONTROL: Colour = palette::colour(0xe1e5ea, 0x323945);
pub const CARD: Colour = palette::colour(0xe9eff6, 0x242b36);
const BORDER: Colour = palette::colour(0xd0d5dd, 0x39414e);
const SELECTED: Colour = palette::colour(0xbfdcf5, 0x24527a);
pub const ALARM: Colour = palette::colour(0xb42318, 0xff8f80);

pub fn rgb([red, green, blue]: Rgb) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

fn on(dark: bool, colour: Colour) -> Color32 {
    rgb(colour.on(dark))
}

pub fn paint(ui: &Ui, colour: Colour) -> Color32 {
    on(ui.visuals().dark_mode, colour)
}

pub fn math_family() -> FontFamily {
    FontFamily::Name("math".into())
}

pub fn install(context: &egui::Context) {
    let mut fonts = egui::FontDefinitions::default();
    for (name, bytes) in [("sans", font::BYTES), ("math", MATH_FONT)] {
        fonts.font_data.insert(name.into(), FontData::from_static(bytes).into());
    }
    fonts.families.entry(FontFamily::Proportional).or_default().insert(0, "sans".into());
    fonts.families.entry(FontFamily::Monospace).or_default().push("sans".into());
    fonts.families.insert(math_family(), vec!["math".into(), "sans".into()]);
    context.set_fonts(fonts);

    for theme in [Theme::Light, Theme::Dark] {
        let token = |colour| on(theme == Theme::Dark, colour);
        context.style_mut_of(theme, |style| {
            for (text_style, size) in [
                (TextStyle::Small, 11.0),
                (TextStyle::Body, 13.0),
                (TextStyle::Button, 13.0),
                (TextStyle::Heading, 15.5),
            ] {
                style.text_styles.insert(text_style, FontId::proportional(size));
            }
            style.spacing.item_spacing = egui::vec2(7.0, 5.0);
            style.spacing.button_padding = egui::vec2(7.0, 2.5);
            style.spacing.interact_size.y = 20.0;
            style.spacing.scroll = egui::style::ScrollStyle::solid();
            style.interaction.selectable_labels = false;
            let visuals = &mut style.visuals;
            visuals.panel_fill = token(PANEL);
            visuals.window_fill = token(PANEL);
            visuals.extreme_bg_color = token(CANVAS);
            visuals.faint_bg_color = token(CARD);
            visuals.error_fg_color = token(ALARM);
            visuals.weak_text_color = Some(token(palette::MUTED));
            visuals.selection.bg_fill = token(SELECTED);
            visuals.selection.stroke.color = token(palette::INK);
            visuals.slider_trailing_fill = true;
            let widgets = &mut visuals.widgets;
            widgets.noninteractive.fg_stroke.color = token(palette::INK);
            widgets.inactive.fg_stroke.color = token(palette::INK);
            widgets.inactive.bg_fill = token(CONTROL);
            widgets.inactive.weak_bg_fill = token(CONTROL);
            widgets.noninteractive.bg_stroke = Stroke::new(1.0, token(BORDER));
        });
    }
}

/// Adds fonts of the system's for the letters of a user's text that ours lack.
pub fn cover(context: &egui::Context, text: &str) {
    use egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
    for fallback in text.chars().filter(|&letter| !font::is_bundled(letter)).filter_map(font::fallback) {
        let id = egui::Id::unique(&fallback.name);
        if context.data_mut(|data| !std::mem::replace(data.get_temp_mut_or_default(id), true)) {
            let data = FontData { index: fallback.index, ..FontData::from_owned(fallback.bytes.clone()) };
            let family = InsertFontFamily { family: FontFamily::Proportional, priority: FontPriority::Lowest };
            context.add_font(FontInsert::new(&fallback.name, data, vec![family]));
        }
    }
}

/// Type that can be read across a room. Plots scale their lines with it.
pub fn enlarge(ui: &mut Ui) {
    // Presenting has enlarged everything already.
    let [small, body, heading] = if is_presenting(ui.ctx()) { [12.0, 14.5, 18.0] } else { [13.0, 15.5, 20.0] };
    for (style, size) in [(TextStyle::Small, small), (TextStyle::Body, body), (TextStyle::Heading, heading)] {
        ui.style_mut().text_styles.insert(style, FontId::proportional(size));
    }
}

/// While it is, plots leave their buttons out.
pub fn is_presenting(context: &egui::Context) -> bool {
    context.data(|data| data.get_temp(egui::Id::unique(PRESENTING))).unwrap_or(false)
}

pub fn set_presenting(context: &egui::Context, is_presenting: bool) {
    context.data_mut(|data| data.insert_temp(egui::Id::unique(PRESENTING), is_presenting));
    context.set_zoom_factor(if is_presenting { PRESENTATION_ZOOM } else { 1.0 });
}

pub fn save(context: &egui::Context, storage: &mut dyn eframe::Storage) {
    eframe::set_value(storage, STORAGE_KEY, &context.options(|options| options.theme_preference));
}

pub fn restore(context: &egui::Context, storage: Option<&dyn eframe::Storage>) {
    if let Some(preference) = storage.and_then(|storage| eframe::get_value::<ThemePreference>(storage, STORAGE_KEY)) {
        context.set_theme(preference);
    }
}
