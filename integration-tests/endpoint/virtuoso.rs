//! Virtuoso, which cuts every reply off at 10,000 rows and says nothing.

use crate::support::PREFIXES;
use crate::support::process::{Folder, Server, free_port, text, tool};
use crate::workloads::generate;

struct Virtuoso {
    server: Server,
    folder: Folder,
    sql_port: u16,
}

impl Virtuoso {
    fn start() -> Option<Self> {
        let (program, folder, sql_port, port) = (tool("virtuoso-t")?, Folder::new(), free_port(), free_port());
        let settings = format!(
            "[Database]\nDatabaseFile = v.db\nErrorLogFile = v.log\nTransactionFile = v.trx\nxa_persistent_file = v.pxa\n\
             [Parameters]\nServerPort = 127.0.0.1:{sql_port}\nDisableUnixSocket = 1\nDirsAllowed = .\nNumberOfBuffers = 40000\n\
             [HTTPServer]\nServerPort = 127.0.0.1:{port}\nServerThreads = 10\nMaxKeepAlives = 10\n\
             [SPARQL]\nResultSetMaxRows = 10000\n"
        );
        folder.write("virtuoso.ini", settings);
        Some(Self {
            server: Server::listening_on(folder.command(program, "+foreground +configfile virtuoso.ini", &[]), port),
            folder,
            sql_port,
        })
    }

    /// Loads a file into a graph, and returns the flags that choose it.
    fn load(&self, data: &std::path::Path, graph: &str) -> String {
        std::fs::copy(text(data), self.folder.path(&format!("{graph}.ttl"))).unwrap();
        let load = format!("exec=DB.DBA.TTLP(file_to_string_output('{graph}.ttl'), '', 'urn:graph:{graph}');");
        self.folder.run("isql-vt", &format!("127.0.0.1:{} dba dba", self.sql_port), &[&load]).exits(0).prints("Done.");
        format!("--endpoint {} --graph urn:graph:{graph}", self.server.url("/sparql"))
    }
}

#[test]
fn workloads_and_blank_nodes_give_their_counts_despite_the_row_limit() {
    let Some(virtuoso) = Virtuoso::start() else { return };
    for (name, size) in [("catalog", 12_000), ("tracker", 12_000), ("hub", 25_000)] {
        let Some((folder, expected)) = generate(name, size) else { return };
        let source = virtuoso.load(&folder.path("data.nt"), name);
        let run = folder.oxshex(&format!("validate -s schema.shex --map-file focus.map --format jsonl {source}"), &[]);
        assert_eq!(run.counts(), expected, "{name}: {}", run.err);
        if name == "hub" {
            folder.write("all.shex", format!("{PREFIXES} :S {{ :lists IRI {{{size}}} ; ^:partOf IRI {{{size}}} }}"));
            folder.oxshex(&format!("validate -s all.shex --map-file focus.map {source}"), &[]).exits(0);
        }
    }
    let schema = ":S { :items @:L } :L [rdf:nil] OR { rdf:first { :v { :w xsd:integer } } ; rdf:rest @:L }";
    let items = "[ :v [ :w 1 ] ] ".repeat(100);
    let folder =
        Folder::with(schema, &format!(":good :items ( {items} ) . :bad :items ( {items} [ :v [ :w 'x' ] ] ) ."));
    folder
        .write("d.ttl", crate::support::read(folder.path("d.ttl")).replace("PREFIX", "@prefix").replace("> ", "> .\n"));
    let run = folder.oxshex(
        &format!(
            "validate -s s.shex --format jsonl -m :good@:S,:bad@:S {}",
            virtuoso.load(&folder.path("d.ttl"), "lists")
        ),
        &[],
    );
    assert_eq!(run.counts(), (1, 1), "{run:?}");
}
