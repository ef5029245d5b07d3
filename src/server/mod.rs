//! An HTTP server for a [`LiveStore`]: the SPARQL protocols, validation, and the violations as they stand.
//!
//! ```
//! use oxigraph::store::Store;
//! use oxshex::server::{Port, Server};
//! use oxshex::{LiveStore, Validator};
//!
//! let validator = Validator::new("PREFIX : <http://example.org/> :Person { :name LITERAL }".parse()?)?;
//! let live = LiveStore::new(Store::new()?, validator);
//! let server = Server::new(live).with_write_token("secret").start(Port::bind("127.0.0.1:0")?)?;
//! println!("listening on http://{}", server.address());
//! server.stop();
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

// The route of a request: `connections` accepts it, `routes` checks its `access` and reads it whole (`upload`), and
// `job` gives it a thread once its turn has come. All waiting is asynchronous, so it costs no thread and no turn.
mod access;
mod connections;
mod effort;
mod events;
mod graph_store;
mod job;
mod log;
mod memory;
mod metrics;
mod negotiation;
mod page;
mod port;
mod refusal;
mod reload;
mod reply;
mod request;
mod routes;
mod running;
mod service;
mod sparql;
mod upload;
mod validate;
mod violations;
mod write;

use crate::graph::GraphScope;
use crate::live::LiveStore;
use access::Tokens;
use job::Job;
pub use log::LogKind;
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;
pub use port::Port;
use refusal::Refusal;
use reply::Reply;
pub use running::RunningServer;
use std::error::Error;
use std::num::NonZeroUsize;
use std::time::Duration;
use std::{fmt, io};

type Reloader = Box<dyn Fn(&Store) -> Result<LiveStore, Box<dyn Error + Send + Sync>> + Send + Sync>;

/// A server that has not started. See the [module](self) for an example.
#[must_use]
pub struct Server {
    live: LiveStore,
    settings: Settings,
    logger: Option<log::Logger>,
}

struct Settings {
    scope: GraphScope,
    evaluator: SparqlEvaluator,
    /// Oxigraph's default evaluator fetches if any crate of the program has turned that feature on.
    allows_service: bool,
    allows_load: bool,
    cors: bool,
    timeout: Option<Duration>,
    max_body_size: u64,
    max_memory: Option<u64>,
    max_concurrent: usize,
    max_connections: usize,
    tokens: Tokens,
    logs_requests: bool,
    reloader: Option<Reloader>,
    advise: fn(String) -> String,
}

impl Server {
    /// Serves this store, which takes no write if it is [read-only](LiveStore::read_only). The server calls
    /// [`LiveStore::find_violations`] itself.
    pub fn new(live: LiveStore) -> Self {
        let evaluator = SparqlEvaluator::new();
        #[cfg(feature = "geosparql")]
        let evaluator = crate::sparql::with_geosparql(evaluator);
        let settings = Settings {
            scope: GraphScope::Default,
            evaluator,
            allows_service: false,
            allows_load: false,
            cors: false,
            timeout: None,
            max_body_size: 128 << 20,
            max_memory: memory::default_limit(),
            max_concurrent: 32,
            max_connections: 512,
            tokens: Tokens::default(),
            logs_requests: false,
            reloader: None,
            advise: |message| message,
        };
        Self { live, settings, logger: None }
    }

    /// Sets the default graph of requests that name none.
    pub fn with_scope(mut self, scope: GraphScope) -> Self {
        self.settings.scope = scope;
        self
    }

    /// Sets the functions and services of queries and updates. By default there is no `SERVICE`, and there are
    /// GeoSPARQL's functions if the feature `geosparql` is on.
    pub fn with_evaluator(mut self, evaluator: SparqlEvaluator) -> Self {
        self.settings.evaluator = evaluator;
        self.settings.allows_service = true;
        self
    }

    /// Lets `LOAD` fetch from the network.
    pub fn with_load_allowed(mut self) -> Self {
        self.settings.allows_load = true;
        self
    }

    /// Lets pages of any origin read and write.
    pub fn with_cors(mut self) -> Self {
        self.settings.cors = true;
        self
    }

    /// Stops a request this long after it has arrived whole. There is no limit by default.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = Some(timeout);
        self
    }

    /// The largest body, also once unpacked; 128 MiB by default.
    pub fn with_max_body_size(mut self, bytes: u64) -> Self {
        self.settings.max_body_size = bytes;
        self
    }

    /// On Linux, stops the requests during which the process grows past this size; by default, three quarters of the
    /// memory of the machine or the container.
    pub fn with_max_memory(mut self, bytes: u64) -> Self {
        self.settings.max_memory = Some(bytes);
        self
    }

    /// How many reads are worked on at once; 32 by default. Writes take turns in a queue of their own.
    pub fn with_max_concurrent(mut self, reads: NonZeroUsize) -> Self {
        self.settings.max_concurrent = reads.get();
        self
    }

    /// How many connections may be open; 512 by default. A further one takes the place of the one longest silent.
    pub fn with_max_connections(mut self, connections: NonZeroUsize) -> Self {
        self.settings.max_connections = connections.get();
        self
    }

    /// Makes writes and `/reload` need this bearer token.
    pub fn with_write_token(mut self, token: impl Into<String>) -> Self {
        self.settings.tokens.write = Some(token.into());
        self
    }

    /// Makes all that shows data need this bearer token or the write token. Without a write token, nobody can write.
    pub fn with_read_token(mut self, token: impl Into<String>) -> Self {
        self.settings.tokens.read = Some(token.into());
        self
    }

    /// Says how `/reload` gets a new schema and new maps: as a live store over the store that it is given. After an
    /// error the old ones stay.
    pub fn on_reload(
        mut self,
        reloader: impl Fn(&Store) -> Result<LiveStore, Box<dyn Error + Send + Sync>> + Send + Sync + 'static,
    ) -> Self {
        self.settings.reloader = Some(Box::new(reloader));
        self
    }

    /// Has `logger` given each line of the log, on a thread of its own. No line has a token in it.
    pub fn on_log(mut self, logger: impl FnMut(LogKind, &str) + Send + 'static) -> Self {
        self.logger = Some(Box::new(logger));
        self
    }

    /// Logs every request, and not only refusals and errors.
    pub fn with_request_log(mut self) -> Self {
        self.settings.logs_requests = true;
        self
    }

    /// Lets a program add to each error message, for instance which of its settings would help.
    pub fn with_advice(mut self, advise: fn(String) -> String) -> Self {
        self.settings.advise = advise;
        self
    }

    /// Starts to serve, on threads of its own.
    pub fn start(self, port: Port) -> io::Result<RunningServer> {
        self.settings.tokens.check()?;
        RunningServer::start(self, port)
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("live", &self.live).field("scope", &self.settings.scope).finish_non_exhaustive()
    }
}
