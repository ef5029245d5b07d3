//! The extension that the ShEx test suite uses: `print(x)` and `fail(x)`, where `x` is `s`, `p`, `o`, `n` for
//! the focus node, or a string.

use super::handler::{ActionCall, ActionError, ActionHandler};
use crate::xsd::lexical_form;
use oxigraph::model::{Term, TermRef};

pub struct TestExtension;

impl TestExtension {
    pub const NAME: &str = "http://shex.io/extensions/Test/";
}

/// The function and its argument; `None` for an action without code.
fn parse<'a>(call: &ActionCall<'a>) -> Result<Option<(&'a str, &'a str)>, ActionError> {
    let Some(code) = call.code().map(str::trim) else { return Ok(None) };
    match code
        .strip_suffix(')')
        .and_then(|code| code.split_once('('))
        .map(|(function, argument)| (function.trim(), argument.trim()))
    {
        Some(parts @ ("print" | "fail", _)) => Ok(Some(parts)),
        _ => Err(format!("expected print(…) or fail(…), found `{code}`").into()),
    }
}

impl ActionHandler for TestExtension {
    fn check(&self, call: &ActionCall<'_>) -> Result<bool, ActionError> {
        Ok(parse(call)?.is_none_or(|(function, _)| function == "print"))
    }

    fn emit(&self, call: &ActionCall<'_>) -> Result<Option<String>, ActionError> {
        let Some((_, argument)) = parse(call)? else { return Ok(None) };
        let term: Option<Term> = match (argument, call.triple()) {
            ("s", Some(triple)) => Some(triple.subject.into()),
            ("p", Some(triple)) => Some(triple.predicate.into()),
            ("o", Some(triple)) => Some(triple.object),
            ("n", _) | ("s", None) => call.node().map(TermRef::into_owned),
            _ => None,
        };
        let quoted = || {
            ['"', '\'']
                .into_iter()
                .find_map(|quote| argument.strip_prefix(quote)?.strip_suffix(quote))
                .map(str::to_owned)
        };
        let text = term
            .map(|term| lexical_form(term.as_ref()).map_or_else(|| term.to_string(), str::to_owned))
            .or_else(quoted);
        Ok(Some(text.ok_or_else(|| format!("`{argument}` has no value here"))?))
    }
}
