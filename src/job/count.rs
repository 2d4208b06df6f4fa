//! Numbers of sheets and copies.

/// A column, or a sheet's member, with one of these names may hold the number of sheets. It may as well
/// hold copies or pages.
pub const LIKE_A_COUNT: [&str; 18] = [
    "count",
    "quantity",
    "qty",
    "amount",
    "sheets",
    "sheet_count",
    "sheetCount",
    "number_of_sheets",
    "num_sheets",
    "numSheets",
    "n_sheets",
    "total_sheets",
    "n",
    "pages",
    "repeat",
    "times",
    "anzahl",
    "menge",
];

/// `Job ID`, `job_id` and `JOB-ID` are one name.
pub fn letters_of(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// As [`LIKE_A_COUNT`], for the number of a job's copies.
pub const LIKE_COPIES: [&str; 10] = [
    "quantity",
    "qty",
    "amount",
    "copies",
    "copy_count",
    "num_copies",
    "number_of_copies",
    "anzahl",
    "menge",
    "auflage",
];

/// Whether `name` is one of these, however it is spelled. Most are ruled out by their first letter.
#[inline]
pub fn is_like(names: &[&str], name: &str) -> bool {
    let first =
        name.bytes().find(u8::is_ascii_alphanumeric).map(|first| first.to_ascii_lowercase());
    let is_it = |like: &&str| like.bytes().next() == first && letters_of(like).eq(letters_of(name));
    names.iter().any(is_it)
}

#[cold]
pub fn doubted_count(member: &str) -> String {
    format!(
        "\"{member}\" may be the number of sheets; if so pass --count {member} (input.count), and if not, --harmless {member} (input.harmless)"
    )
}

#[cold]
pub fn doubted_copies(member: &str) -> String {
    format!(
        "\"{member}\" is passed over, and may be the number of copies; if so pass --copies \"{member}\" (input.copies), and if not, --harmless \"{member}\" (input.harmless)"
    )
}

/// A count as a spreadsheet may write it: `1200`, `1200,00`, `1.2E+03` or `1,200`. Not `1,000` or
/// `1.000`, which is one or a thousand by locale.
pub fn parse_count(text: &str) -> Option<u64> {
    let text = text.trim();
    if let Ok(plain) = text.parse() {
        return Some(plain);
    }
    let groups: Vec<_> = text.split([',', '.', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    match groups[..] {
        [_, "000"] if text.contains([',', '.']) => None,
        [first, ref rest @ ..]
            if (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.iter().all(|group| group.len() == 3)
                && !text.contains(['e', 'E']) =>
        {
            groups.concat().parse().ok()
        }
        _ => text.replace(',', ".").parse().ok().and_then(whole),
    }
}

/// Beyond `u64` it saturates, which changes no vector.
pub fn whole(count: f64) -> Option<u64> {
    (count >= 0.0 && count.fract() == 0.0).then_some(count as u64)
}

/// The comma or dot in a count such as `1,200`, where it can only group thousands.
pub fn grouping_shown_by(text: &str) -> Option<char> {
    let (_, last_group) = text.rsplit_once([',', '.'])?;
    let mark = text.chars().rfind(|c| matches!(c, ',' | '.'));
    mark.filter(|_| {
        last_group.len() == 3 && !text.contains(['e', 'E']) && parse_count(text) >= Some(1000)
    })
    .filter(|&mark| {
        !text.contains(if mark == ',' { '.' } else { ',' }) && text.find(mark) <= Some(3)
    })
}
