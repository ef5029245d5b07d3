//! A relay that answers as QLever does.

use super::oxigraph_with;
use super::relay::Relay;
use crate::support::process::Folder;

#[test]
fn integers_that_come_as_int_are_integers() {
    let Some(engine) = oxigraph_with(":a :age 42 ; :large 12345678901 ; :small '7'^^xsd:byte ; :name '42' .") else {
        return;
    };
    let relay = Relay::to(&engine, |_, reply| reply.replacing("XMLSchema#integer", "XMLSchema#int"));
    let schema = ":S { :age xsd:integer AND [42] ; :large xsd:long ; :small xsd:byte } \
        :Text { :name xsd:integer } :Int { :large xsd:int }";
    let folder = Folder::with(schema, "");
    let oxshex = |words: &str, text: &str| folder.oxshex(words, &[text, "-s", "s.shex", "--endpoint", &relay.url()]);
    oxshex("validate -m", ":a@:S").exits(0);
    assert_eq!(oxshex("validate --format jsonl -m", ":a@:Text, :a@:Int").counts(), (0, 2));
    oxshex("query -q", "SELECT ?age { :a :age ?age }").prints("?age\n42\n");
}
