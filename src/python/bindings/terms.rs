//! RDF terms as they cross to and from Python.
//!
//! An IRI is a `str`, and so is a blank node, with `_:` before its label. A literal is `(value, datatype, language,
//! direction)` and a triple term `(subject, predicate, object)`. The default graph is `None`.
//!
//! IRIs and labels are not checked here: what a user's graph holds must be found there again.

use oxshex::ShapeLabel;
use oxshex::oxigraph::model::{
    BaseDirection, BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef, Triple,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

/// Oxigraph recurses over a triple term, and the calling thread's stack may be small.
const MAX_NESTING: usize = 128;

/// A term on its way across.
#[derive(Clone)]
pub struct Plain(pub Term);

impl Plain {
    pub fn of<'a>(term: impl Into<TermRef<'a>>) -> Self {
        Self(term.into().into_owned())
    }

    pub fn triple(triple: Triple) -> Self {
        Self(triple.into())
    }

    pub fn graph(name: &GraphName) -> Option<Self> {
        match name {
            GraphName::NamedNode(iri) => Some(Self::of(iri)),
            GraphName::BlankNode(node) => Some(Self::of(node)),
            GraphName::DefaultGraph => None,
        }
    }

    /// `None` is the start shape.
    pub fn shape(label: &ShapeLabel) -> Option<Self> {
        match label {
            ShapeLabel::Iri(iri) => Some(Self::of(iri)),
            ShapeLabel::Blank(node) => Some(Self::of(node)),
            _ => None,
        }
    }
}

impl<'py> IntoPyObject<'py> for Plain {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_python(py, self.0, 0)
    }
}

fn to_python(py: Python<'_>, term: Term, depth: usize) -> PyResult<Bound<'_, PyAny>> {
    Ok(match term {
        Term::NamedNode(iri) => PyString::new(py, iri.as_str()).into_any(),
        Term::BlankNode(node) => PyString::new(py, &node.to_string()).into_any(),
        Term::Literal(literal) => {
            let direction = literal.direction().map(|direction| direction.to_string());
            (literal.value(), literal.datatype().as_str(), literal.language(), direction).into_pyobject(py)?.into_any()
        }
        Term::Triple(_) if depth == MAX_NESTING => return Err(too_deep()),
        Term::Triple(triple) => {
            let object = to_python(py, triple.object, depth + 1)?;
            (Plain(triple.subject.into()), triple.predicate.as_str(), object).into_pyobject(py)?.into_any()
        }
    })
}

impl FromPyObject<'_, '_> for Plain {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        from_python(&value, 0).map(Self)
    }
}

fn from_python(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Term> {
    if let Ok(text) = value.cast::<PyString>() {
        return Ok(resource(text.to_str()?).into());
    }
    if value.cast::<PyTuple>()?.len() != 3 {
        let (text, datatype, language, direction) = value.extract()?;
        return Ok(literal(text, datatype, language, direction)?.into());
    }
    if depth == MAX_NESTING {
        return Err(too_deep());
    }
    let (subject, predicate, object): (String, String, Bound<'_, PyAny>) = value.extract()?;
    Ok(Triple::new(resource(&subject), NamedNode::new_unchecked(predicate), from_python(&object, depth + 1)?).into())
}

fn too_deep() -> PyErr {
    PyValueError::new_err(format!("a triple term is nested more than {MAX_NESTING} deep"))
}

pub fn resource(text: &str) -> NamedOrBlankNode {
    match text.strip_prefix("_:") {
        Some(label) => BlankNode::new_unchecked(label).into(),
        None => NamedNode::new_unchecked(text).into(),
    }
}

fn literal(
    text: String,
    datatype: Option<String>,
    language: Option<String>,
    direction: Option<String>,
) -> PyResult<Literal> {
    let Some(language) = language.map(|tag| tag.to_ascii_lowercase()) else {
        return Ok(match datatype {
            Some(datatype) => Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)),
            None => Literal::new_simple_literal(text),
        });
    };
    let direction = match direction.as_deref() {
        None => return Ok(Literal::new_language_tagged_literal_unchecked(text, language)),
        Some("ltr") => BaseDirection::Ltr,
        Some("rtl") => BaseDirection::Rtl,
        Some(other) => return Err(PyValueError::new_err(format!("a direction is 'ltr' or 'rtl', not {other:?}"))),
    };
    Ok(Literal::new_directional_language_tagged_literal_unchecked(text, language, direction))
}

pub fn graph_name(text: Option<&str>) -> GraphName {
    text.map_or(GraphName::DefaultGraph, |text| resource(text).into())
}

/// `(subject, predicate, object, graph)`.
pub fn quad(value: &Bound<'_, PyAny>) -> PyResult<Quad> {
    let (Plain(subject), Plain(predicate), Plain(object), graph): (_, _, _, Option<String>) = value.extract()?;
    let subject = NamedOrBlankNode::try_from(subject)
        .map_err(|error| PyTypeError::new_err(format!("{} cannot be a subject", error.into_term())))?;
    let Term::NamedNode(predicate) = predicate else {
        return Err(PyTypeError::new_err(format!("{predicate} cannot be a predicate")));
    };
    Ok(Quad::new(subject, predicate, object, graph_name(graph.as_deref())))
}

/// Makes sure that a term can be written as RDF, which a store needs.
pub fn check(term: TermRef<'_>) -> Result<(), String> {
    let problem = match term {
        TermRef::NamedNode(iri) => NamedNode::new(iri.as_str()).err().map(|error| error.to_string()),
        TermRef::BlankNode(node) => BlankNode::new(node.as_str()).err().map(|error| error.to_string()),
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) => Literal::new_language_tagged_literal("", tag).err().map(|error| error.to_string()),
            None => return check(literal.datatype().into()),
        },
        TermRef::Triple(triple) => {
            check(triple.subject.as_ref().into())?;
            check(triple.predicate.as_ref().into())?;
            return check(triple.object.as_ref());
        }
    };
    problem.map_or(Ok(()), |problem| Err(format!("{term} is not valid: {problem}")))
}
