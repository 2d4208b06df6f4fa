//! The runbook and the pages that it links to, built in, so that an alert can lead to them.

use maud::PreEscaped;
use pulldown_cmark::{CowStr, Event, Options, Parser, Tag, TagEnd, html};

macro_rules! chapters {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../docs/", $name, ".md")))),*]
    };
}

const CHAPTERS: [(&str, &str); 20] = chapters![
    "architecture",
    "commands",
    "configuration",
    "development",
    "families",
    "faults",
    "glossary",
    "guide",
    "inputs",
    "messages",
    "metrics",
    "operations",
    "performance",
    "runbook",
    "schemas",
    "security",
    "sites",
    "telemetry",
    "tickets",
    "upgrades"
];

pub fn chapter(root: &str, name: &str) -> Option<String> {
    // Earlier releases served these, and people may have kept the links.
    let name = match name {
        "paging" | "habits" | "incidents" => "faults",
        name => name,
    };
    let (_, markdown) = CHAPTERS.iter().find(|(own, _)| *own == name)?;
    let mut events: Vec<_> = Parser::new_ext(markdown, Options::ENABLE_TABLES).collect();
    for at in 0..events.len() {
        let (event, rest) = events[at..].split_first_mut()?;
        match event {
            Event::Start(Tag::Heading { id, .. }) => *id = Some(anchor(rest).into()),
            Event::Start(Tag::Link { dest_url, .. }) => match served(root, dest_url) {
                Some(url) => *dest_url = url,
                None => unlink(event, rest),
            },
            _ => {}
        }
    }
    let mut body = String::new();
    html::push_html(&mut body, events.into_iter());
    let title = markdown.lines().next()?.trim_start_matches("# ");
    Some(super::document(root, title, &maud::html! { div.manual { (PreEscaped(body)) } }))
}

/// As GitHub makes it from the heading that `events` are the rest of.
fn anchor(events: &[Event<'_>]) -> String {
    let heading =
        events.iter().take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_))));
    let words = heading.flat_map(|event| match event {
        Event::Text(text) | Event::Code(text) => text.chars(),
        _ => "".chars(),
    });
    let kept = words.filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    String::from_iter(kept).to_lowercase().replace(' ', "-")
}

/// Where a link leads here, unless it is to a file that only the source has.
fn served<'a>(root: &str, link: &CowStr<'a>) -> Option<CowStr<'a>> {
    if link.starts_with('#') || link.starts_with("https://") {
        return Some(link.clone());
    }
    let (name, fragment) = link.split_once(".md")?;
    CHAPTERS
        .iter()
        .any(|(own, _)| *own == name)
        .then(|| format!("{root}manual/{name}{fragment}").into())
}

fn unlink<'a>(start: &mut Event<'a>, rest: &mut [Event<'a>]) {
    let end = rest.iter_mut().find(|event| matches!(event, Event::End(TagEnd::Link)));
    [start].into_iter().chain(end).for_each(|event| *event = Event::Text("".into()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_link_leads_to_a_heading_that_is_served() {
        let links = regex_lite::Regex::new(r##"href="(?:/manual/(\w+))?#([^"]+)""##).unwrap();
        let mut followed = 0;
        for (name, _) in CHAPTERS {
            let page = chapter("/", name).unwrap();
            assert!(!page.contains(".md\"") && !page.contains("href=\"../"), "{name}");
            for link in links.captures_iter(&page) {
                let target =
                    chapter("/", link.get(1).map_or(name, |other| other.as_str())).unwrap();
                assert!(target.contains(&format!("id=\"{}\"", &link[2])), "{name}: {}", &link[0]);
                followed += 1;
            }
        }
        assert!(followed > 20);
    }

    #[test]
    fn the_links_of_every_release_still_lead_somewhere() {
        let rules = [
            include_str!("../../../tests/fixtures/rules/release-1.yml"),
            include_str!("../../../tests/fixtures/rules/release-2.yml"),
            include_str!("../../../tests/fixtures/rules/release-3.yml"),
            include_str!("../../../deploy/prometheus/alerts.yml"),
        ];
        let runbook = chapter("/", "runbook").unwrap();
        let link = regex_lite::Regex::new(r"runbook(?:\.md)?#(\w+)").unwrap();
        for rules in rules {
            let anchors = Vec::from_iter(link.captures_iter(rules).map(|own| own[1].to_owned()));
            let is_missing = |anchor: &&String| !runbook.contains(&format!("id=\"{anchor}\""));
            assert!(anchors.len() > 10);
            assert_eq!(anchors.iter().find(is_missing), None);
        }
        assert!(["paging", "habits", "incidents"].iter().all(|old| chapter("/", old).is_some()));
    }
}
