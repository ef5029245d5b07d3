//! Where documents that are named by a URL come from.

use super::NetworkArgs;
use clap::Args;
use oxshex::Resolver;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "URLs")]
pub struct UrlArgs {
    /// Read the URLs that start with PREFIX from a directory, or one URL from a file; repeatable
    #[arg(long, value_name = "PREFIX=PATH", value_parser = parse_mapping)]
    url_map: Vec<(String, PathBuf)>,
    /// How long a download may take, or one of data stall [default: 60]
    #[arg(long, value_name = "SECONDS")]
    download_timeout_s: Option<NonZeroU64>,
    /// How large a download may be, once unpacked [default: 1024]
    #[arg(long, value_name = "MEBIBYTES")]
    download_limit: Option<NonZeroU64>,
    #[command(flatten)]
    pub network: NetworkArgs,
}

impl UrlArgs {
    pub fn resolver(&self) -> Resolver {
        let mut resolver = Resolver::new();
        for (prefix, path) in &self.url_map {
            resolver = resolver.with_url_mapping(prefix, path);
        }
        if let Some(seconds) = self.download_timeout_s {
            resolver = resolver.with_timeout(Duration::from_secs(seconds.get().min(u32::MAX.into())));
        }
        if let Some(mebibytes) = self.download_limit {
            resolver = resolver.with_size_limit(mebibytes.get().saturating_mul(1 << 20));
        }
        if self.network.allow_network { resolver.with_network_allowed() } else { resolver }
    }
}

/// A URL may have `=` in it, and a path seldom has.
fn parse_mapping(text: &str) -> Result<(String, PathBuf), String> {
    let split = text.rsplit_once('=').filter(|(prefix, path)| prefix.contains(':') && !path.is_empty());
    let (prefix, path) = split.ok_or("expected PREFIX=PATH, such as https://example.org/schemas/=schemas")?;
    if !Path::new(path).exists() {
        return Err(format!("there is no file or directory {path}"));
    }
    Ok((prefix.to_owned(), path.into()))
}

/// The argument, if it is a URL and not a path.
pub fn as_url(path: &Path) -> Option<&str> {
    path.to_str().filter(|text| Resolver::is_url(text))
}
