//! The one set of colours.

/// What a colour stands for.
///
/// Each is one of the 256 colours that terminals share, and a mid-tone that reads on black and on white.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    /// The measured miss ratio.
    Actual,
    /// The prediction from the order of requests.
    Reuse,
    /// The prediction from how often keys are asked for.
    Popularity,
    /// What can be chosen or pressed.
    Accent,
    /// An improvement, or a healthy state.
    Good,
    /// Advice.
    Caution,
    /// A warning, or a change for the worse.
    Bad,
    /// Labels and small print.
    Muted,
    /// Borders and axes.
    Frame,
}

impl Tone {
    /// For series that stand for alternatives, such as policies, in the order in which to use them.
    pub const RIVALS: [Self; 6] = [Self::Reuse, Self::Actual, Self::Good, Self::Popularity, Self::Caution, Self::Bad];

    /// Its number among a terminal's 256 colours.
    pub const fn index(self) -> u8 {
        match self {
            Self::Actual => 166,
            Self::Reuse => 32,
            Self::Popularity => 134,
            Self::Accent => 30,
            Self::Good => 29,
            Self::Caution => 136,
            Self::Bad => 161,
            Self::Muted => 243,
            Self::Frame => 242,
        }
    }

    /// Its red, green and blue, as xterm defines them: a cube of six levels from 16 on, and greys from 232 on.
    pub fn rgb(self) -> [u8; 3] {
        const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
        match self.index() {
            grey @ 232.. => [8 + 10 * (grey - 232); 3],
            colour => [36, 6, 1].map(|step| LEVELS[usize::from((colour - 16) / step % 6)]),
        }
    }

    /// The same for CSS, such as `#0087d7`.
    pub fn hex(self) -> String {
        let [red, green, blue] = self.rgb();
        format!("#{red:02x}{green:02x}{blue:02x}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_gets_the_colours_of_the_terminal() {
        assert_eq!([Tone::Actual, Tone::Reuse, Tone::Muted].map(Tone::hex), ["#d75f00", "#0087d7", "#767676"]);
    }
}
