//! Finding one's way in a ticket: the node that prints, its links, references and parts.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use roxmltree::{Attribute, Document, Node};

use crate::job::Reject;
use crate::job::count::whole;
use crate::job::ticket::{refusal, unknown};

pub type Element<'a> = Node<'a, 'a>;

pub struct Resources<'a> {
    pub node: Element<'a>,
    by_id: HashMap<&'a str, Element<'a>>,
    /// Each link to a resource that comes from outside the node, and that resource.
    pub inputs: Vec<(Element<'a>, Element<'a>)>,
}

impl<'a> Resources<'a> {
    pub fn of(document: &'a Document<'a>) -> Result<Self, Reject> {
        let prints = |node: &Element<'_>| {
            let types = ["Type", "Types"].into_iter().filter_map(|name| node.attribute(name));
            is(*node, "JDF")
                && types.flat_map(str::split_whitespace).any(|kind| kind == "DigitalPrinting")
        };
        let node = match (
            &Vec::from_iter(document.descendants().filter(prints))[..],
            name(document.root_element()),
        ) {
            (_, "XJDF") => return Err(refusal("this is XJDF; only JDF 1.x is read")),
            ([], "log") => {
                return Err(refusal(
                    "this is an event log in XES, which is not read; export it as CSV with the columns job and medium",
                ));
            }
            (&[node], _) => node,
            ([], "JDF") => return Err(refusal("no JDF node has the Type DigitalPrinting")),
            ([], other) => {
                return Err(refusal(format_args!("this is XML, but <{other}> is no JDF ticket")));
            }
            _ => return Err(refusal("several JDF nodes have the Type DigitalPrinting")),
        };
        let mut resources = Self { node, by_id: HashMap::new(), inputs: Vec::new() };
        for resource in resources.all() {
            resource.attribute("ID").map(|id| resources.by_id.entry(id).or_insert(resource));
        }
        resources.inputs = resources.find_inputs();
        Ok(resources)
    }

    /// What a link or a reference points at, which must be a `kind`.
    pub fn follow(&self, reference: Element<'a>, kind: &str) -> Result<Element<'a>, Reject> {
        let id = reference.attribute("rRef").unwrap_or_default();
        let target = self.by_id.get(id).filter(|target| is(**target, kind));
        target.copied().ok_or_else(|| {
            refusal(format_args!("the rRef \"{id}\" of {} leads to no {kind}", name(reference)))
        })
    }

    pub fn links(&self, kind: &str, usage: &str) -> Vec<Element<'a>> {
        let link = format!("{kind}Link");
        let links = children(self.node, "ResourceLinkPool").flat_map(|pool| children(pool, &link));
        // Marks are printed on pages, and are none themselves.
        links
            .filter(|link| {
                link.attribute("Usage").unwrap_or("Input") == usage
                    && link.attribute("ProcessUsage") != Some("Marks")
            })
            .collect()
    }

    fn find_inputs(&self) -> Vec<(Element<'a>, Element<'a>)> {
        let links = || children(self.node, "ResourceLinkPool").flat_map(|pool| pool.children());
        let is_output = |link: &Element<'_>| link.attribute("Usage") == Some("Output");
        let outputs: HashSet<_> =
            links().filter(is_output).filter_map(|link| link.attribute("rRef")).collect();
        let linked = |link: Element<'a>| {
            let id = link.attribute("rRef").filter(|id| !outputs.contains(id))?;
            let is_outer = |own: &&Element<'_>| own.attribute("PipeProtocol") != Some("Internal");
            Some((link, *self.by_id.get(id).filter(is_outer)?))
        };
        links()
            .filter(|link| link.attribute("ProcessUsage") != Some("Marks"))
            .filter_map(linked)
            .collect()
    }

    /// Everything in the pools that the node can see.
    pub fn all(&self) -> impl Iterator<Item = Element<'a>> + use<'a> {
        let pools = self.node.ancestors().flat_map(|node| children(node, "ResourcePool"));
        pools.flat_map(|pool| pool.descendants())
    }

    /// The one resource of a kind that comes from outside the node.
    pub fn input(&self, kind: &str) -> Result<Option<Element<'a>>, Reject> {
        let mut inputs = Vec::new();
        for link in self.links(kind, "Input") {
            if children(link, "Part").next().is_some() {
                return Err(refusal(format_args!("no rule covers a {kind}Link with a Part")));
            }
            inputs.push(self.follow(link, kind)?);
        }
        inputs.retain(|input| input.attribute("PipeProtocol") != Some("Internal"));
        inputs.dedup();
        match inputs[..] {
            [_, _, ..] => Err(refusal(format_args!("the node has several {kind}Links"))),
            _ => Ok(inputs.pop()),
        }
    }

    /// The children of a kind, inline or referred to, that are not switched off.
    pub fn held(&self, parent: Element<'a>, kind: &str) -> Result<Vec<Element<'a>>, Reject> {
        let reference = format!("{kind}Ref");
        let held = parent.children().filter(|child| is(*child, kind) || is(*child, &reference));
        held.map(|child| if is(child, kind) { Ok(child) } else { self.follow(child, kind) })
            .filter(|held| !held.as_ref().is_ok_and(|held| is_off(*held)))
            .collect()
    }
}

pub fn name(element: Element<'_>) -> &str {
    element.tag_name().name()
}

pub fn is(element: Element<'_>, wanted: &str) -> bool {
    name(element) == wanted && is_own(element)
}

/// Whether an element is JDF's own, and no vendor's.
pub fn is_own(element: Element<'_>) -> bool {
    element.tag_name().namespace().is_none_or(is_own_namespace)
}

fn is_own_namespace(namespace: &str) -> bool {
    matches!(namespace, "" | "http://www.CIP4.org/JDFSchema_1_1")
        || namespace.to_ascii_lowercase().contains("cip4.org/jdfschema_1")
}

pub fn is_off(element: Element<'_>) -> bool {
    matches!(element.attribute("NoOp"), Some("true" | "1"))
}

/// An element's name, after its prefix if it is a vendor's.
pub fn spelled(element: Element<'_>) -> Cow<'_, str> {
    prefixed(element, element.tag_name().namespace().filter(|_| !is_own(element)), name(element))
}

pub fn spelled_attribute<'a>(element: Element<'a>, attribute: &Attribute<'a, 'a>) -> Cow<'a, str> {
    prefixed(element, attribute.namespace(), attribute.name())
}

fn prefixed<'a>(element: Element<'a>, namespace: Option<&str>, name: &'a str) -> Cow<'a, str> {
    let prefix = match namespace {
        None => return name.into(),
        Some("http://www.w3.org/2001/XMLSchema-instance") => "xsi",
        Some(namespace) => element.lookup_prefix(namespace).unwrap_or("x"),
    };
    format!("{prefix}:{name}").into()
}

pub fn children<'a>(parent: Element<'a>, wanted: &str) -> impl Iterator<Item = Element<'a>> {
    parent.children().filter(move |child| is(*child, wanted))
}

/// Children with their parent's name, each of which covers some of it.
pub fn parts(resource: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    children(resource, name(resource))
}

/// A part and all that it is a part of.
pub fn lineage(part: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    part.ancestors().take_while(move |whole| name(*whole) == name(part))
}

pub fn inherited<'a>(part: Element<'a>, attribute: &str) -> Option<&'a str> {
    lineage(part).find_map(|element| element.attribute(attribute)).map(str::trim)
}

/// An attribute of N positive whole numbers, which may be written as `2.0`.
pub fn counts<const N: usize>(
    attribute: &str,
    text: Option<&str>,
) -> Result<Option<[u64; N]>, Reject> {
    let count = |word: &str| {
        whole(word.parse().ok()?).filter(|count| (1..=u32::MAX.into()).contains(count))
    };
    let read = |text: &str| {
        text.split_whitespace().map(count).collect::<Option<Vec<_>>>()?.try_into().ok()
    };
    text.map(|text| read(text).ok_or_else(|| unknown(attribute, text))).transpose()
}
