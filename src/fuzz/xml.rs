//! The reader against roxmltree, the stream against the tree, and the writer against the reader.

use std::cell::Cell;

use super::parties;
use crate::problem::Reason;
use crate::xml::{self, Canonicalization, Element, XmlLimits};

/// Our words for the malformed XML that roxmltree lets through.
const ONLY_WE_REFUSE: &[&str] = &[
    "the XML declaration",
    "a processing instruction has no valid target",
    "a namespace declaration is repeated",
    "an element or attribute name is not valid",
    "a character reference names no XML character",
];

pub fn seeds() -> Vec<Vec<u8>> {
    let odd = "<?xml version='1.0' encoding='UTF-8'?>\r\n<?a b?><r xmlns='urn:1' xmlns:p='urn:2' xml:lang='de' p:a='&#9;\t&lt;'>\
        <!--c--><p:b xmlns=''>é&amp;&#x1D11E;<![CDATA[<]]]></p:b><b/></r><!--d-->";
    vec![
        odd.into(),
        parties::logout_request().into(),
        b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>".into(),
    ]
}

pub fn check(bytes: &[u8]) -> bool {
    let ours = xml::parse(bytes, &XmlLimits::default());
    if let Ok(text) = std::str::from_utf8(bytes)
        && (text.is_ascii() || !text.to_ascii_uppercase().contains("ISO-8859-1"))
    {
        // roxmltree keeps a lone CR that follows a reference.
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        // It also wants a space behind `<?xml`, where XML and libxml2 take any white space.
        let start = text.trim_start_matches('\u{feff}');
        let declared =
            ["<?xml\n", "<?xml\t"].iter().find_map(|opening| start.strip_prefix(opening));
        let text = declared.map_or(text.clone(), |rest| format!("<?xml {rest}"));
        match (&ours, roxmltree::Document::parse(&text)) {
            (Ok(ours), Ok(theirs)) => {
                assert_eq!(ours.root.outline(), their_outline(theirs.root_element()))
            }
            (Ok(_), Err(error)) => panic!("only roxmltree refuses: {error}"),
            // roxmltree takes `</:a>` for the end of `<a>`.
            (Err(_), Ok(_)) if text.contains("</:") => {}
            (Err(refusal), Ok(_)) if refusal.reason == Reason::XmlMalformed => {
                assert!(
                    ONLY_WE_REFUSE.iter().any(|words| refusal.detail.contains(words)),
                    "only we refuse: {refusal}"
                );
            }
            (Err(_), _) => {}
        }
    }
    check_stream(bytes, bytes.len() % 4);
    let Ok(written) = ours.and_then(|document| xml::write(&document.root)) else { return false };
    // Declarations that move inwards can take an element beyond a limit.
    let generous =
        XmlLimits { attributes: usize::MAX, namespaces: usize::MAX, ..XmlLimits::default() };
    assert_eq!(
        xml::write(&xml::parse(written.as_bytes(), &generous).unwrap().root).unwrap(),
        written
    );
    true
}

/// The first `containers` elements are streamed tag by tag.
pub fn check_stream(bytes: &[u8], containers: usize) {
    let limits = XmlLimits::default();
    // A file may have what a message may not, but never the reverse.
    let tree = xml::parse(bytes, &limits).or_else(|_| xml::parse_saved(bytes, &limits));
    for method in
        [Canonicalization::inclusive().with_comments(true), Canonicalization::exclusive(Vec::new())]
    {
        let mut joined = String::new();
        let seen = Cell::new(0);
        let is_container = |_: &Element| seen.replace(seen.get() + 1) < containers;
        let streamed = xml::stream(bytes, &limits, is_container, |part| {
            method.part(part, true).map(|piece| joined += &piece)
        });
        let whole =
            tree.as_ref().map_err(Clone::clone).and_then(|tree| method.document(tree, None));
        assert_eq!(
            whole.as_ref().ok(),
            streamed.as_ref().ok().map(|_| &joined),
            "{:?}",
            (whole.as_ref().err(), streamed.as_ref().err())
        );
    }
}

/// Describes roxmltree's element in the form of [`Element::outline`].
pub fn their_outline(element: roxmltree::Node) -> String {
    let attributes = Vec::from_iter(element.attributes().map(|attribute| {
        (attribute.namespace().unwrap_or_default(), attribute.name(), attribute.value())
    }));
    let content = String::from_iter(element.children().map(|node| match node.node_type() {
        roxmltree::NodeType::Element => their_outline(node),
        roxmltree::NodeType::Text => {
            node.text().unwrap().chars().flat_map(char::escape_debug).collect()
        }
        _ => "|".into(),
    }));
    let name = element.tag_name();
    format!(
        "<{:?} {} {attributes:?}>{content}</>",
        name.namespace().unwrap_or_default(),
        name.name()
    )
}
