//! A QR code in half-block characters.

use qrcode::{Color, EcLevel, QrCode};

/// The light border that a scanner needs, in modules.
const MARGIN: usize = 4;

/// Fixed places in the 256-colour palette, which themes leave alone.
const WHITE_ON_BLACK: &str = "\x1b[38;5;231;48;5;16m";
const RESET: &str = "\x1b[0m";

/// The lines to print, or `None` when `content` does not fit a QR code.
///
/// Light modules are ink, so without colour it suits a dark terminal.
pub(super) fn draw(content: &str, colour: bool) -> Option<Vec<String>> {
    let code = QrCode::with_error_correction_level(content, EcLevel::L).ok()?;
    let inside = |at: usize| at.checked_sub(MARGIN).filter(|&at| at < code.width());
    let is_light = |x, y| inside(x).zip(inside(y)).is_none_or(|at| code[at] == Color::Light);
    let size = code.width() + 2 * MARGIN;
    let line = |y| {
        let cell = |x| match (is_light(x, y), is_light(x, y + 1)) {
            (true, true) => '█',
            (true, false) => '▀',
            (false, true) => '▄',
            (false, false) => ' ',
        };
        let cells: String = (0..size).map(cell).collect();
        if colour { format!("{WHITE_ON_BLACK}{cells}{RESET}") } else { cells }
    };
    Some((0..size).step_by(2).map(line).collect())
}
