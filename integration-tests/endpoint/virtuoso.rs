//! Virtuoso, which cuts every reply off at 10,000 rows and says nothing, and has its own ways with literals.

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

    /// A folder with the schema and the data, and the flags that choose the data's copy in Virtuoso.
    fn with(&self, schema: &str, data: &str, graph: &str) -> (Folder, String) {
        let folder = Folder::with(schema, "");
        folder.write("d.ttl", PREFIXES.replace("PREFIX", "@prefix").replace("> ", "> .\n") + data);
        let source = self.load(&folder.path("d.ttl"), graph);
        (folder, source)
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
    let data = format!(":good :items ( {items} ) . :bad :items ( {items} [ :v [ :w 'x' ] ] ) .");
    let (folder, source) = virtuoso.with(schema, &data, "lists");
    let run = folder.oxshex(&format!("validate -s s.shex --format jsonl -m :good@:S,:bad@:S {source}"), &[]);
    assert_eq!(run.counts(), (1, 1), "{run:?}");
}

#[test]
fn quirks_are_not_faults_of_the_data() {
    let Some(virtuoso) = Virtuoso::start() else { return };
    literals_keep_their_values(&virtuoso);
    literals_keep_their_incoming_arcs(&virtuoso);
    queries_give_the_same_rows_as_on_a_file(&virtuoso);
}

fn literals_keep_their_values(virtuoso: &Virtuoso) {
    let values = [
        ("P1Y2M", "duration"),
        ("-P3M", "yearMonthDuration"),
        ("P0M", "yearMonthDuration"),
        ("P1DT2H", "duration"),
        ("-PT5M", "dayTimeDuration"),
        ("P14DT6H56M7.125S", "dayTimeDuration"),
        ("P20000D", "duration"),
        ("-0044-03-15", "date"),
        ("-0044-03-15T10:00:00Z", "dateTime"),
        ("-0005", "gYear"),
        ("-0999-03", "gYearMonth"),
        ("-2000-01-01", "date"),
        ("1.23456789012", "double"),
        ("0.30000000000000004", "double"),
        ("-1.2345678901234567e-200", "double"),
        ("1.7976931348623157e308", "double"),
        ("INF", "double"),
        ("1.2345678", "float"),
        ("true", "boolean"),
    ];
    let (mut schema, mut data, mut map) = (String::new(), String::new(), Vec::new());
    for (at, (text, datatype)) in values.iter().enumerate() {
        schema += &format!(":S{at} {{ :v xsd:{datatype} AND ['{text}'^^xsd:{datatype}] }} ");
        data += &format!(":n{at} :v '{text}'^^xsd:{datatype} .\n");
        map.push(format!(":n{at}@:S{at}"));
    }
    schema += ":Duration { :v xsd:duration } :Small { :v MAXINCLUSIVE 1.234568 } :Large { :v MININCLUSIVE 1.234568 } \
        :Place { :v <http://www.opengis.net/ont/geosparql#wktLiteral> }";
    data += ":bad :v '15'^^xsd:duration . :close :v 1.2345679e0 . \
        :place :v 'POINT(1 2)'^^<http://www.opengis.net/ont/geosparql#wktLiteral> .";
    let (folder, source) = virtuoso.with(&schema, &data, "values");
    let validate = |map: &str| folder.oxshex(&format!("validate -s s.shex {source} -m"), &[map]);
    validate(&(map.join(",") + ", :close@:Small, :place@:Place")).exits(0);
    validate(":bad@:Duration").exits(1);
    validate(":close@:Large").exits(1);
}

fn literals_keep_their_incoming_arcs(virtuoso: &Virtuoso) {
    let data = ":a :label 'chat'@fr, 'chat'@en, 'Colour'@en-GB, 'plain', 'typed'^^xsd:string, 1, 1.23456789e0 . \
        :b :label 'chat'@fr, 'typed', 1.0, 'P1Y'^^xsd:duration . :c :label true, 'plain'@de, 'x'^^:own .";
    let schema = ":Unique { ^:label . } :Closed ^CLOSED { ^:label . } :Any {} :Owner { :label @:Unique + }";
    let (folder, source) = virtuoso.with(schema, data, "arcs");
    for (map, counts) in [
        ("{_ :label FOCUS}@:Unique", (10, 2)),
        ("{_ :label FOCUS}@:Closed", (10, 2)),
        ("'chat'@en @:Unique, 'plain'@de @:Unique, 'typed' @:Unique", (2, 1)),
        ("{FOCUS :label _}@:Owner", (1, 2)),
        ("{FOCUS :label 'typed'}@:Any", (2, 0)),
        ("{FOCUS :label 1}@:Any", (1, 0)),
    ] {
        for source in ["-d d.ttl", &source] {
            let run = folder.oxshex(&format!("validate -s s.shex --format jsonl {source} -m"), &[map]);
            assert_eq!(run.counts(), counts, "{source} {map}: {run:?}");
        }
    }
}

fn queries_give_the_same_rows_as_on_a_file(virtuoso: &Virtuoso) {
    let data = ":a a :T ; :name 'A'@en, 'B'@en ; :knows :b . :b a :T ; :knows :c ; :at [ :city 'L' ] . :c a :T ; :name 'C'^^xsd:string .";
    let (folder, source) = virtuoso.with(":S { :name .+ }", data, "people");
    folder.write("d.trig", format!("{PREFIXES} <urn:graph:people> {{ {data} }}"));
    let rows = |source: &str, query: &str| {
        let run = folder.oxshex(&format!("query -s s.shex {source} -q"), &[query]).exits(0);
        let mut rows: Vec<_> = run.out.lines().map(str::to_owned).collect();
        rows.sort();
        rows
    };
    for query in [
        "SELECT * { GRAPH ?g { ?s a :T FILTER(shex:conforms(?s, :S)) } }",
        "SELECT * { GRAPH ?g {} FILTER(CONTAINS(STR(?g), 'people')) }",
        "SELECT * { VALUES ?g { <urn:graph:people> <urn:graph:none> } GRAPH ?g { BIND(shex:conforms(:a, :S) AS ?ok) } }",
        "SELECT * FROM NAMED <urn:graph:people> { GRAPH ?g { ?s :knows ?o } }",
        "SELECT ?t { { SELECT DISTINCT ?s ?t { ?s a ?t } } }",
        "SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s HAVING(COUNT(*) > 2)",
        "SELECT ?s { ?s a :T FILTER(shex:conforms(?s, :S) && NOT EXISTS { ?s :knows ?o }) }",
        "SELECT * { ?s a :T BIND(shex:conforms(?s, :S) AS ?ok) ?s :knows* ?o OPTIONAL { ?o :at/:city ?city } }",
        "SELECT * { VALUES ?n { 'A'@en 'B'@en 'C' } BIND(shex:conforms(?n, :S) AS ?ok) ?s :name ?n }",
        "SELECT * { VALUES ?s { :T :none } BIND(shex:conforms(?s, :S) AS ?ok) ?s :knows? ?o }",
        "SELECT (COUNT(*) AS ?n) { { SELECT ?s { ?s a :T } ORDER BY RAND() LIMIT 2 } }",
        "ASK { :a :knows :b }",
    ] {
        assert_eq!(rows(&source, query), rows("-d d.trig --graph urn:graph:people", query), "{query}");
    }
}
