//! How every write over HTTP ends: committed, only tried, or refused by the guard.

use super::request::Parameters;
use super::{Job, Refusal, Reply, validate};
use crate::live::{LiveTransaction, WriteError};
use axum::http::{HeaderName, StatusCode};

const DRY_RUN: &str = "dry-run";

#[derive(Clone, Copy)]
pub struct Writing<'a> {
    job: &'a Job,
    pub is_dry_run: bool,
}

impl<'a> Writing<'a> {
    /// A dry run that is asked for in a way that is not understood must not become a commit.
    pub fn new(job: &'a Job, parameters: &Parameters<'_>) -> Result<Self, Refusal> {
        for name in parameters.names() {
            if name != DRY_RUN && name.replace(['-', '_', '.', ' '], "").eq_ignore_ascii_case("dryrun") {
                return Err(Refusal::bad_request(format!("there is no parameter `{name}`; did you mean `{DRY_RUN}`?")));
            }
        }
        Ok(Self { job, is_dry_run: parameters.boolean(DRY_RUN)?.unwrap_or(false) })
    }

    pub fn transaction(self) -> Result<LiveTransaction<'a>, Refusal> {
        Ok(self.job.live.transaction()?.with_cancellation_token(self.job.cancellation.clone()))
    }

    pub fn succeed(self, status: StatusCode, reply: &mut Reply) -> Result<(), Refusal> {
        reply.status(status);
        if self.is_dry_run {
            reply.header(HeaderName::from_static("oxshex-dry-run"), "true")?;
        }
        Ok(())
    }

    pub fn conclude(
        self,
        transaction: LiveTransaction<'_>,
        status: StatusCode,
        reply: &mut Reply,
    ) -> Result<(), Refusal> {
        let outcome = if self.is_dry_run { transaction.dry_run() } else { transaction.commit() };
        let Err(refusal @ WriteError::Refused(violations)) = &outcome else {
            outcome?;
            return self.succeed(status, reply);
        };
        reply.status(StatusCode::UNPROCESSABLE_ENTITY);
        let mut remark = if self.is_dry_run { format!("in a dry run, {refusal}") } else { refusal.to_string() };
        if let Some(first) = violations.first() {
            remark += &format!(", such as {}@{}", first.node(), first.shape());
        }
        reply.remark(remark);
        let format = validate::negotiate(&self.job.request).unwrap_or(validate::FORMATS[0]);
        let mut report = validate::start_report(format, self.job.live.validator(), reply)?;
        for result in violations {
            report.write(result)?;
        }
        report.finish()?;
        Ok(())
    }
}
