//! The design system's tokens: spaces, type and colours, and the light and dark themes that follow from them.

use crate::figure::palette::{self, CANVAS, Rgb};
use crate::figure::{Colour, font};
use eframe::egui::{self, Color32, FontData, FontFamily, FontId, Stroke, TextStyle, Theme, ThemePreference, Ui, vec2};

/// Every gap and margin is one of these, in points.
pub mod space {
    pub const TIGHT: f32 = 4.0;
    pub const SMALL: f32 = 8.0;
    pub const MEDIUM: f32 = 12.0;
    pub const LARGE: f32 = 20.0;
}

/// The height of a button, a field or a row of a list.
pub const ROW: f32 = 24.0;
pub const RADIUS: f32 = 6.0;

/// Behind the bars and the side panel. Pictures and plots lie on [`CANVAS`].
pub const PANEL: Colour = palette::colour(0xf7f8fa, 0x181c23);
/// Cards, buttons and what is selected.
pub const RAISED: Colour = palette::colour(0xebeef3, 0x232934);
pub const HOVERED: Colour = palette::colour(0xdfe4eb, 0x2f3644);
pub const BORDER: Colour = palette::colour(0xdde1e7, 0x2a303b);
/// The outline of a field, and the empty part of a track.
pub const OUTLINE: Colour = palette::colour(0xc3cad4, 0x3b4352);
pub const ACCENT: Colour = palette::colour(0x1a5fd0, 0x62a9ff);
pub const ALARM: Colour = palette::colour(0xb42318, 0xff8f80);

const STRONG_FONT: &[u8] = include_bytes!("../../../assets/fonts/Inter-SemiBold.ttf");
const MATH_FONT: &[u8] = include_bytes!("../../../assets/fonts/DejaVuSerif-Italic.ttf");
const ALPHABETS_FONT: &[u8] = include_bytes!("../../../assets/fonts/DejaVuMath-Alphabets.ttf");
const ICON_FONT: &[u8] = include_bytes!("../../../assets/fonts/Lucide.ttf");
const PRESENTING: &str = "presenting";
/// In points. A presentation is laid out for this, and enlarged to fill the screen.
const SLIDE: egui::Vec2 = vec2(1024.0, 576.0);
const STORAGE_KEY: &str = "theme";

/// The type scale: small print, body text, a heading, and the sentence above a view.
const SIZES: [f32; 3] = [12.0, 13.0, 16.0];
const HEADLINE_SIZE: f32 = 22.0;

pub fn rgb([red, green, blue]: Rgb) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn paint(ui: &Ui, colour: Colour) -> Color32 {
    rgb(colour.on(ui.visuals().dark_mode))
}

pub fn math_family() -> FontFamily {
    FontFamily::Name("math".into())
}

pub fn strong_family() -> FontFamily {
    FontFamily::Name("strong".into())
}

pub fn small(ui: &Ui) -> FontId {
    TextStyle::Small.resolve(ui.style())
}

pub fn body(ui: &Ui) -> FontId {
    TextStyle::Body.resolve(ui.style())
}

pub fn strong(ui: &Ui) -> FontId {
    FontId::new(body(ui).size, strong_family())
}

pub fn headline() -> FontId {
    FontId::new(HEADLINE_SIZE, strong_family())
}

fn set_sizes(style: &mut egui::Style, [small, body, heading]: [f32; 3]) {
    style.text_styles.extend([
        (TextStyle::Small, FontId::proportional(small)),
        (TextStyle::Body, FontId::proportional(body)),
        (TextStyle::Button, FontId::proportional(SIZES[1])),
        (TextStyle::Monospace, FontId::monospace(SIZES[1])),
        (TextStyle::Heading, FontId::new(heading, strong_family())),
    ]);
}

fn fonts() -> egui::FontDefinitions {
    let mut fonts = egui::FontDefinitions::default();
    let files = [("sans", font::BYTES), ("strong", STRONG_FONT), (font::SPARE_NAME, font::SPARE), ("math", MATH_FONT)];
    fonts.font_data.extend(files.map(|(name, bytes)| (name.into(), FontData::from_static(bytes).into())));
    let icons = FontData::from_static(ICON_FONT).tweak(egui::FontTweak { y_offset_factor: 0.08, ..Default::default() });
    fonts.font_data.insert("icons".into(), icons.into());
    fonts.font_data.insert("alphabets".into(), FontData::from_static(ALPHABETS_FONT).into());
    let eguis = fonts.families.remove(&FontFamily::Proportional).unwrap_or_default();
    let chain = |own: &[&str]| own.iter().map(|&name| name.into()).chain(eguis.iter().cloned()).collect();
    fonts.families.extend([
        (FontFamily::Proportional, chain(&["sans", "icons", font::SPARE_NAME])),
        (strong_family(), chain(&["strong", "icons", font::SPARE_NAME])),
        (math_family(), chain(&["math", "sans", font::SPARE_NAME, "alphabets"])),
    ]);
    fonts.families.entry(FontFamily::Monospace).or_default().extend(["sans", font::SPARE_NAME].map(String::from));
    fonts
}

fn set_spacing(spacing: &mut egui::Spacing) {
    spacing.item_spacing = vec2(space::SMALL, space::SMALL);
    spacing.button_padding = vec2(10.0, 3.0);
    spacing.interact_size = vec2(ROW, ROW);
    spacing.window_margin = space::LARGE.into();
    spacing.menu_margin = space::SMALL.into();
    spacing.tooltip_width = 360.0;
    spacing.combo_height = 340.0;
    spacing.scroll = egui::style::ScrollStyle { dormant_handle_opacity: 0.4, ..egui::style::ScrollStyle::floating() };
    spacing.scroll.bar_width = 8.0;
}

fn set_colours(visuals: &mut egui::Visuals, is_dark: bool) {
    let token = |colour: Colour| rgb(colour.on(is_dark));
    visuals.panel_fill = token(PANEL);
    visuals.window_fill = token(Colour { on_light: CANVAS.on_light, ..PANEL });
    visuals.window_stroke = Stroke::new(1.0, token(OUTLINE));
    visuals.window_corner_radius = (2.0 * RADIUS).into();
    visuals.menu_corner_radius = (1.5 * RADIUS).into();
    let shadow = Color32::from_black_alpha(if is_dark { 110 } else { 30 });
    visuals.popup_shadow = egui::Shadow { offset: [0, 6], blur: 20, spread: 0, color: shadow };
    visuals.window_shadow = visuals.popup_shadow;
    visuals.extreme_bg_color = token(CANVAS);
    visuals.faint_bg_color = token(PANEL);
    visuals.error_fg_color = token(ALARM);
    visuals.hyperlink_color = token(ACCENT);
    visuals.weak_text_color = Some(token(palette::MUTED));
    visuals.selection.bg_fill = token(PANEL.toward(ACCENT, 0.3));
    visuals.selection.stroke = Stroke::new(1.0, token(palette::INK));
    visuals.text_cursor.stroke.color = token(ACCENT);
    let widgets = &mut visuals.widgets;
    let states = [
        (&mut widgets.noninteractive, PANEL, BORDER),
        (&mut widgets.inactive, RAISED, BORDER.toward(OUTLINE, 0.6)),
        (&mut widgets.hovered, HOVERED, OUTLINE),
        (&mut widgets.open, HOVERED, OUTLINE),
        // Also what has the keyboard's focus.
        (&mut widgets.active, HOVERED, ACCENT),
    ];
    for (state, fill, outline) in states {
        state.bg_fill = token(fill);
        state.weak_bg_fill = token(fill);
        state.bg_stroke = Stroke::new(1.0, token(outline));
        state.fg_stroke = Stroke::new(1.5, token(palette::INK));
        state.corner_radius = RADIUS.into();
        state.expansion = 0.0;
    }
}

pub fn install(context: &egui::Context) {
    context.set_fonts(fonts());
    for theme in [Theme::Light, Theme::Dark] {
        context.style_mut_of(theme, |style| {
            set_sizes(style, SIZES);
            set_spacing(&mut style.spacing);
            set_colours(&mut style.visuals, theme == Theme::Dark);
            style.interaction.selectable_labels = false;
        });
    }
}

/// Adds fonts of the system's for the letters of a user's text that ours lack.
pub fn cover(context: &egui::Context, text: &str) {
    use egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
    let fallbacks = text.chars().filter(|&letter| !font::is_bundled(letter)).filter_map(font::fallback);
    for fallback in fallbacks.filter(|fallback| fallback.name != font::SPARE_NAME) {
        let id = egui::Id::unique(&fallback.name);
        if context.data_mut(|data| !std::mem::replace(data.get_temp_mut_or_default(id), true)) {
            let data = FontData { index: fallback.index, ..FontData::from_owned(fallback.bytes.clone()) };
            let families = [FontFamily::Proportional, strong_family(), math_family()]
                .map(|family| InsertFontFamily { family, priority: FontPriority::Lowest });
            context.add_font(FontInsert::new(&fallback.name, data, families.into()));
        }
    }
}

/// Type that can be read across a room. Plots scale their lines with it.
pub fn enlarge(ui: &mut Ui) {
    // Presenting has enlarged everything already.
    let sizes = if is_presenting(ui.ctx()) { [12.0, 14.0, 18.0] } else { [13.0, 15.0, HEADLINE_SIZE] };
    set_sizes(ui.style_mut(), sizes);
}

/// While it is, plots leave their buttons out.
pub fn is_presenting(context: &egui::Context) -> bool {
    context.data(|data| data.get_temp(egui::Id::unique(PRESENTING))).unwrap_or(false)
}

pub fn set_presenting(context: &egui::Context, is_presenting: bool) {
    context.data_mut(|data| data.insert_temp(egui::Id::unique(PRESENTING), is_presenting));
    context.send_viewport_cmd(egui::ViewportCommand::Fullscreen(is_presenting));
    context.set_zoom_factor(1.0);
    fit_presentation(context);
}

/// In every frame, since the window takes a while to fill the screen, and may be moved to a projector.
pub fn fit_presentation(context: &egui::Context) {
    let zoom = (context.content_rect().size() * context.zoom_factor() / SLIDE).min_elem().max(1.0);
    // Rounding the size to points must not start another change.
    if is_presenting(context) && (zoom - context.zoom_factor()).abs() > 0.02 {
        context.set_zoom_factor(zoom);
    }
}

/// For a lesson's text, which a presentation fits to its column.
pub fn set_body_size(ui: &mut Ui, size: f32) {
    set_sizes(ui.style_mut(), [(0.85 * size).round(), size, (1.3 * size).round()]);
}

pub fn save(context: &egui::Context, storage: &mut dyn eframe::Storage) {
    eframe::set_value(storage, STORAGE_KEY, &context.options(|options| options.theme_preference));
}

pub fn restore(context: &egui::Context, storage: Option<&dyn eframe::Storage>) {
    if let Some(preference) = storage.and_then(|storage| eframe::get_value::<ThemePreference>(storage, STORAGE_KEY)) {
        context.set_theme(preference);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As WCAG defines it.
    fn contrast(a: Rgb, b: Rgb) -> f32 {
        let luminance = |rgb: Rgb| {
            let [red, green, blue] = rgb.map(egui::ecolor::linear_f32_from_gamma_u8);
            0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05
        };
        (luminance(a) / luminance(b)).max(luminance(b) / luminance(a))
    }

    fn symbols() -> impl Iterator<Item = Colour> {
        "fgzvx".chars().filter_map(palette::of_symbol)
    }

    #[test]
    fn every_colour_of_text_meets_wcag_aa_on_every_surface() {
        let inks = [palette::INK, palette::MUTED, ACCENT, ALARM].into_iter().chain(symbols()).chain(palette::DISTINCT);
        let pairs = inks.flat_map(|ink| [CANVAS, PANEL, RAISED].map(|surface| (ink, surface)));
        for (ink, surface) in pairs.chain([(palette::INK, HOVERED), (palette::MUTED, HOVERED), (CANVAS, ACCENT)]) {
            for is_dark in [false, true] {
                let ratio = contrast(ink.on(is_dark), surface.on(is_dark));
                assert!(ratio >= 4.5, "{ink:?} on {surface:?} has {ratio}");
            }
        }
    }

    #[test]
    fn no_method_has_the_colour_of_a_symbol() {
        for (symbol, method) in symbols().flat_map(|symbol| (0..8).map(move |place| (symbol, palette::distinct(place))))
        {
            for is_dark in [false, true] {
                let [a, b] = [symbol, method].map(|colour| colour.on(is_dark).map(f64::from));
                assert!(crate::vector::distance(&a, &b) > 45.0, "{symbol:?} and {method:?}");
            }
        }
    }
}
