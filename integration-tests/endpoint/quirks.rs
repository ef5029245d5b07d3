//! A relay that answers as QLever does.

use super::oxigraph_with;
use super::relay::{Relay, Reply};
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

#[test]
fn doubles_that_come_as_decimal_are_doubles_only_from_such_an_engine() {
    let Some(engine) = oxigraph_with(":a :height 1.5e0 ; :price 2.5 ; :age 3 .") else { return };
    let schema = ":S { :height xsd:double AND [1.5e0] ; :price xsd:decimal } \
        :Price { :price xsd:double } :Age { :age xsd:double }";
    let folder = Folder::with(schema, "");
    let validate = |relay: &Relay, flags: &str| {
        folder.oxshex(&format!("validate -s s.shex --retries 0 --endpoint {} {flags}", relay.url()), &[])
    };
    let qlever = Relay::to(&engine, |_, reply| reply.replacing("XMLSchema#double", "XMLSchema#decimal"));
    validate(&qlever, "-m :a@:S").exits(0);
    validate(&qlever, "-m :a@:Age").exits(1);
    validate(&Relay::faithful(&engine), "-m :a@:Price").exits(1);
    let late = Relay::to(&engine, |request, reply| match request.number {
        0 => Reply::status(500, ""),
        _ => reply.replacing("XMLSchema#double", "XMLSchema#decimal"),
    });
    assert_ne!(validate(&late, "-m :a@:S").code, 1);
}
