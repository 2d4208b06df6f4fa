//! What stands around a ticket: a JMF message, which may hold several, and what became of the job.

use roxmltree::Document;
use serde_json::{Map, Value};

use super::resources::{Element, Resources, children, is};
use crate::job::Reject;
use crate::job::reject::NOT_ONE;
use crate::job::ticket::refusal;

/// The JDF nodes that are in no other.
fn tickets<'a>(document: &'a Document<'a>) -> Vec<Element<'a>> {
    let (mut tickets, mut ahead) = (Vec::new(), vec![document.root_element()]);
    while let Some(element) = ahead.pop() {
        match is(element, "JDF") {
            true => tickets.push(element),
            false => ahead.extend(element.children().rev().filter(Element::is_element)),
        }
    }
    tickets
}

pub fn only_ticket<'a>(document: &'a Document<'a>) -> Result<Option<Element<'a>>, Reject> {
    match tickets(document)[..] {
        [_, _, ..] => Err(refusal(NOT_ONE)),
        ref tickets => Ok(tickets.first().copied()),
    }
}

/// A document for each ticket, with the elements around it. `None` if there are not several.
pub fn split(document: &Document<'_>) -> Result<Option<Vec<Vec<u8>>>, Reject> {
    let (tickets, text) = (tickets(document), document.input_text());
    let (mut parts, mut bytes) = (Vec::new(), 0);
    let returns =
        Vec::from_iter(document.descendants().filter(|own| is(*own, "ReturnQueueEntryParams")));
    for ticket in tickets.iter().filter(|_| tickets.len() > 1) {
        let mut pieces = std::collections::VecDeque::from([&text[ticket.range()]]);
        for outer in ticket.ancestors().skip(1).filter(Element::is_element) {
            let (first, last) =
                outer.first_child().zip(outer.last_child()).unwrap_or((outer, outer));
            if outer == document.root_element() {
                // A command stands beside the tickets of its package, and says what became of them.
                let beside =
                    returns.iter().filter(|own| !own.has_children()).map(|own| &text[own.range()]);
                pieces.extend(beside);
            }
            pieces.push_front(&text[outer.range().start..first.range().start]);
            pieces.push_back(&text[last.range().end..outer.range().end]);
        }
        let part = String::from_iter(pieces);
        bytes += part.len();
        if bytes > 4 * text.len() + (1 << 20) {
            return Err(refusal("the JMF around these tickets is too large to give to each"));
        }
        parts.push(part.into());
    }
    Ok(Some(parts).filter(|parts| !parts.is_empty()))
}

/// The attributes of the root, then of what stands around the ticket from the inside out, then its own.
pub fn attributes(document: &Document<'_>) -> Result<Map<String, Value>, Reject> {
    let ticket = only_ticket(document)?;
    let around = ticket.into_iter().flat_map(|ticket| ticket.ancestors().skip(1));
    let mut attributes = Map::new();
    for own in [document.root_element()]
        .into_iter()
        .chain(around)
        .chain(ticket)
        .flat_map(|own| own.attributes())
    {
        attributes.entry(own.name()).or_insert_with(|| own.value().into());
    }
    Ok(attributes)
}

/// The device that a JMF is from, or is for.
pub fn device(node: Element<'_>) -> Option<&str> {
    let root = node.document().root_element();
    let is_order = |command: Element<'_>| command.attribute("Type") != Some("ReturnQueueEntry");
    let sender = || node.ancestors().find_map(|outer| outer.attribute("SenderID"));
    let named = node.ancestors().find_map(|outer| outer.attribute("DeviceID"));
    named.or_else(|| sender().filter(|_| !children(root, "Command").any(is_order)))
}

/// `Completed`, `Aborted` or `Removed`, by the nearest thing that says that the job has ended.
pub fn end_status<'a>(resources: &Resources<'a>) -> Option<&'a str> {
    let node = resources.node;
    let info =
        resources.input("NodeInfo").ok().flatten().and_then(|info| info.attribute("NodeStatus"));
    let runs = children(node, "AuditPool").flat_map(|pool| children(pool, "ProcessRun"));
    let run = runs.last().and_then(|run| run.attribute("EndStatus"));
    let returned = node.document().root_element().children().filter(|own| !is(*own, "JDF"));
    let returned = returned
        .flat_map(|own| [own].into_iter().chain(own.children()))
        .filter(|own| is(*own, "ReturnQueueEntryParams"));
    let lists_node = |ids: &str| {
        ids.split_whitespace().any(|id| node.ancestors().any(|own| own.attribute("ID") == Some(id)))
    };
    let returned = returned.flat_map(|own| own.attributes()).filter(|own| lists_node(own.value()));
    let around = node.ancestors().skip(1).filter_map(|outer| outer.attribute("Status"));
    let said = [node.attribute("Status"), info, run].into_iter().flatten();
    said.chain(returned.map(|own| own.name()))
        .chain(around)
        .find(|status| ["Completed", "Aborted", "Removed"].contains(status))
}
