//! A job with its repeats folded, such as `a(bc)+a` or `cover body+ cover`.
//!
//! A repeat becomes `+` when it is at least k−1 sheets long and the family has every window of
//! its endless repetition. No window sees both ends of such a stretch, so lengthening it adds
//! only those windows, whatever is done to the other repeats.

use hashbrown::HashMap;

use crate::ktss::K;
use crate::ktss::graph::Symbol;
use crate::model::stored::{gap_for, quoted};
use crate::util::text::clip;

/// The longest repeating unit looked for, in sheets and folded repeats.
const LONGEST_UNIT: usize = 32;
const MOST_SHEETS_READ: usize = 50_000;
const MOST_CHARACTERS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Token {
    Sheet(Symbol),
    /// An index into [`Folder::repeats`].
    Repeat(usize),
}

struct Repeat {
    unit: Vec<Token>,
    /// The fewest sheets it stands for.
    sheets: Vec<Symbol>,
}

struct Folder<F> {
    k: usize,
    allows: F,
    repeats: Vec<Repeat>,
    /// For each unit met, its repeat, or `None` if the family does not allow it.
    verdicts: HashMap<Vec<Token>, Option<usize>>,
}

pub(super) fn fold<'a>(
    word: &[Symbol],
    k: K,
    name: impl Fn(Symbol) -> &'a str,
    allows: impl Fn(&[Symbol]) -> bool,
) -> String {
    let read = &word[..word.len().min(MOST_SHEETS_READ)];
    let mut folder = Folder { k: k.get(), allows, repeats: Vec::new(), verdicts: HashMap::new() };
    let mut tokens: Vec<_> = read.iter().copied().map(Token::Sheet).collect();
    // Short units first, so that `abbbabbbb` is seen as twice `ab+`.
    let mut period = 1;
    while period <= LONGEST_UNIT.min(tokens.len() / 2) {
        period = if folder.fold_period(&mut tokens, period) && period > 1 { 2 } else { period + 1 };
    }
    let gap = gap_for(read.iter().map(|&symbol| name(symbol)));
    let mut text = String::new();
    folder.write(&tokens, &name, gap, &mut text);
    if read.len() < word.len() {
        text.push('…');
    }
    clip(&text, MOST_CHARACTERS).into_owned()
}

impl<F: Fn(&[Symbol]) -> bool> Folder<F> {
    /// Folds the repeats of `period` tokens, and says whether there were any.
    fn fold_period(&mut self, tokens: &mut Vec<Token>, period: usize) -> bool {
        let (mut read, mut written) = (0, 0);
        while read < tokens.len() {
            let unit = &tokens[read..tokens.len().min(read + period)];
            // Few units repeat, and their first token mostly shows that.
            let times = match tokens.get(read + period) == unit.first() {
                true => {
                    tokens[read..].chunks_exact(period).take_while(|chunk| *chunk == unit).count()
                }
                false => 1,
            };
            let (token, taken) = match (times > 1).then(|| self.repeat(unit, times)).flatten() {
                Some(repeat) => (Token::Repeat(repeat), times * period),
                None => (tokens[read], 1),
            };
            tokens[written] = token;
            (read, written) = (read + taken, written + 1);
        }
        tokens.truncate(written);
        written < read
    }

    fn repeat(&mut self, unit: &[Token], times: usize) -> Option<usize> {
        let mut once = Vec::new();
        for token in unit {
            match *token {
                Token::Sheet(symbol) => once.push(symbol),
                Token::Repeat(repeat) => once.extend(&self.repeats[repeat].sheets),
            }
        }
        let fewest = (self.k - 1).div_ceil(once.len()).max(2);
        if times < fewest {
            return None;
        }
        *self.verdicts.entry_ref(unit).or_insert_with(|| {
            let endless: Vec<_> =
                once.iter().copied().cycle().take(once.len() + self.k - 1).collect();
            endless.windows(self.k).all(&self.allows).then(|| {
                self.repeats.push(Repeat { unit: unit.to_vec(), sheets: once.repeat(fewest) });
                self.repeats.len() - 1
            })
        })
    }

    fn write<'a>(
        &self,
        tokens: &[Token],
        name: &impl Fn(Symbol) -> &'a str,
        gap: &str,
        text: &mut String,
    ) {
        for (at, token) in tokens.iter().enumerate().take(MOST_CHARACTERS + 1) {
            text.push_str(if at == 0 { "" } else { gap });
            match *token {
                Token::Sheet(symbol) => text.push_str(&quoted(name(symbol))),
                Token::Repeat(repeat) => {
                    let unit = &self.repeats[repeat].unit;
                    let (open, close) = if unit.len() == 1 { ("", "+") } else { ("(", ")+") };
                    text.push_str(open);
                    self.write(unit, name, gap, text);
                    text.push_str(close);
                }
            }
        }
    }
}
