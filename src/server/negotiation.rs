//! Chooses the format of an answer by the request's `Accept`.

use super::Refusal;
use super::request::Request;
use axum::http::{StatusCode, header};
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use sparesults::QueryResultsFormat;
use std::cmp::Reverse;

/// Later ranges are not looked at.
const MAX_RANGES: usize = 64;

pub const TABLE_FORMATS: [QueryResultsFormat; 4] =
    [QueryResultsFormat::Json, QueryResultsFormat::Xml, QueryResultsFormat::Csv, QueryResultsFormat::Tsv];
pub const RDF_FORMATS: [RdfFormat; 7] = [
    RdfFormat::NQuads,
    RdfFormat::Turtle,
    RdfFormat::NTriples,
    RdfFormat::TriG,
    RdfFormat::RdfXml,
    RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
    RdfFormat::N3,
];

/// One item of `Accept`.
struct Range<'a> {
    /// With its parameters.
    whole: &'a str,
    media_type: &'a str,
    thousandths: u32,
}

impl<'a> Range<'a> {
    fn parse(whole: &'a str) -> Result<Self, Refusal> {
        let mut parts = whole.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default();
        let quality = parts.find_map(|part| part.strip_prefix("q=").or(part.strip_prefix("Q="))).unwrap_or("1");
        let Ok(quality) = quality.parse::<f32>() else {
            return Err(Refusal::bad_request(format!("`{quality}` in Accept is not a number")));
        };
        // Java's own client sends a bare `*`.
        if !media_type.contains('/') && !matches!(media_type, "*" | "") {
            return Err(Refusal::bad_request(format!("`{media_type}` in Accept is not a media type")));
        }
        Ok(Self { whole: whole.trim_end_matches([';', ' ']), media_type, thousandths: (1000.0 * quality) as u32 })
    }
}

/// The greater is liked better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Liking {
    thousandths: u32,
    specificity: usize,
    position: Reverse<usize>,
}

/// By the most specific range that the media type falls in. `None` if it is not acceptable.
fn liking(ranges: &[Range<'_>], media_type: &str) -> Option<Liking> {
    let family = format!("{}/*", media_type.split('/').next()?);
    for (specificity, fit) in ["*/*", &family, media_type].into_iter().enumerate().rev() {
        if let Some(position) = ranges.iter().position(|range| range.media_type.eq_ignore_ascii_case(fit)) {
            let liking = Liking { thousandths: ranges[position].thousandths, specificity, position: Reverse(position) };
            return Some(liking).filter(|liking| liking.thousandths > 0);
        }
    }
    None
}

impl Request {
    /// The offer that is liked best, and the first on a tie. `recognise` knows other names for the offers.
    pub fn negotiate<T: Copy>(
        &self,
        offers: &[(&str, T)],
        recognise: impl Fn(&str) -> Option<T>,
    ) -> Result<T, Refusal> {
        let accept = self.header(header::ACCEPT).filter(|accept| !accept.trim().is_empty()).unwrap_or("*/*");
        let ranges = accept.split(',').take(MAX_RANGES).map(Range::parse).collect::<Result<Vec<_>, _>>()?;
        let offers: Vec<(&str, T)> =
            offers.iter().map(|(name, offer)| (name.split(';').next().unwrap_or(name), *offer)).collect();
        // A range comes first, since it may have a profile. Parameters that are not understood do not rule it out.
        let named = ranges
            .iter()
            .filter_map(|range| Some((range.media_type, recognise(range.whole).or(recognise(range.media_type))?)));
        let mut best: Option<(Liking, T)> = None;
        for (media_type, offer) in named.chain(offers.iter().copied()) {
            if let Some(liking) = liking(&ranges, media_type)
                && best.as_ref().is_none_or(|(best, _)| liking > *best)
            {
                best = Some((liking, offer));
            }
        }
        best.map(|(_, offer)| offer).ok_or_else(|| {
            let names: Vec<&str> = offers.iter().map(|(name, _)| *name).collect();
            Refusal::new(StatusCode::NOT_ACCEPTABLE, format!("Accept allows none of {}", names.join(", ")))
        })
    }

    pub fn negotiate_table(&self) -> Result<QueryResultsFormat, Refusal> {
        self.negotiate(&TABLE_FORMATS.map(|format| (format.media_type(), format)), QueryResultsFormat::from_media_type)
    }

    pub fn negotiate_graph(&self) -> Result<RdfFormat, Refusal> {
        self.negotiate(&RDF_FORMATS.map(|format| (format.media_type(), format)), RdfFormat::from_media_type)
    }

    pub fn negotiate_dataset(&self) -> Result<RdfFormat, Refusal> {
        let mut offers = RDF_FORMATS.map(|format| (format.media_type(), format)).to_vec();
        offers.retain(|(_, format)| format.supports_datasets());
        offers.push(("text/x-nquads", RdfFormat::NQuads));
        let recognise = |name: &str| RdfFormat::from_media_type(name).filter(|format| format.supports_datasets());
        self.negotiate(&offers, recognise).map_err(|refusal| match self.negotiate_graph() {
            Ok(format) => Refusal::bad_request(format!(
                "{format} cannot hold a dataset; name a `graph` or the `default` one, or accept N-Quads or TriG"
            )),
            Err(_) => refusal,
        })
    }
}
