//! What HTTP servers and proxies may do.

use super::relay::{Delivery, Relay, Reply};
use super::scene::{Scene, assert_right};
use oxshex::graph::{Endpoint, EndpointGraph};
use std::sync::Mutex;

const TOKEN: &[(&str, &str)] = &[("OXSHEX_ENDPOINT_TOKEN", "hush")];

#[test]
fn a_reply_may_end_by_closing_but_not_early() {
    let Some(scene) = Scene::new() else { return };
    let by_closing = |reply| Reply { delivery: Delivery::EndedByClosing, ..reply };
    assert_right(scene.validate("--retries 0", move |_, reply| by_closing(reply)).0);
    let (run, _) = scene.validate("--retries 0", move |_, reply| by_closing(reply.replacing("]}}", "")));
    run.exits(2).says("cut short");
}

#[test]
fn redirects_keep_the_query_and_credentials_stay_with_their_server() {
    let Some(scene) = Scene::new() else { return };
    for status in [301, 302, 303, 307, 308] {
        let moved = Relay::to(&scene.engine, move |request, reply| {
            if request.head.contains(" /moved") { reply } else { Reply::redirect(status, "/moved") }
        });
        assert_right(scene.validate_at(&moved.url(), "--retries 0", TOKEN));
        let log = moved.take_log();
        assert!(log.iter().all(|request| request.head.contains("Bearer hush")), "{status}");
        let redirects = log.iter().filter(|request| !request.head.contains(" /moved")).count();
        assert_eq!(redirects == 1, matches!(status, 301 | 308), "only a permanent redirect is remembered");

        let other = Relay::faithful(&scene.engine);
        let url = other.url();
        let away = Relay::to(&scene.engine, move |_, _| Reply::redirect(status, &url));
        assert_right(scene.validate_at(&away.url(), "--retries 0", TOKEN));
        assert!(other.take_log().iter().all(|request| !request.head.contains("hush")), "{status}");
    }
    scene.validate("", |_, _| Reply::redirect(307, "/again")).0.exits(2).says("redirects more than");
}

#[test]
fn a_303_may_lead_to_the_results() {
    let Some(scene) = Scene::new() else { return };
    let results = Mutex::new(None);
    let (run, log) = scene.validate("--retries 0", move |request, reply| {
        if request.head.starts_with("GET /results ") {
            return results.lock().unwrap().take().unwrap();
        }
        *results.lock().unwrap() = Some(reply);
        Reply::redirect(303, "results")
    });
    assert_right(run);
    assert!(log[1].query.is_empty());
}

#[test]
fn get_is_used_where_post_is_refused() {
    let Some(scene) = Scene::new() else { return };
    for status in [403, 405, 501] {
        let (run, log) = scene.validate("--retries 0", move |request, reply| match request.head.split(' ').next() {
            Some("GET") if request.head.len() > 8192 => Reply::status(414, ""),
            Some("GET") => reply,
            _ => Reply::status(status, ""),
        });
        assert_right(run);
        assert_eq!(log.iter().filter(|request| request.head.starts_with("POST")).count(), 1);
    }
}

#[test]
fn the_proxy_comes_from_the_environment() {
    let Some(scene) = Scene::new() else { return };
    let (endpoint, proxy) = (Relay::faithful(&scene.engine), Relay::faithful(&scene.engine));
    let url = &*proxy.url();
    let ways: [(&[_], _); 5] = [
        (&[("http_proxy", url)], true),
        (&[("HTTP_PROXY", url)], true),
        (&[("ALL_PROXY", url)], true),
        (&[("https_proxy", url)], false),
        (&[("http_proxy", url), ("no_proxy", "127.0.0.1")], false),
    ];
    for (variables, is_proxied) in ways {
        assert_right(scene.validate_at(&endpoint.url(), "", variables));
        assert_eq!(proxy.take_log().iter().any(|request| request.is_tunnelled), is_proxied, "{variables:?}");
        assert_eq!(endpoint.take_log().is_empty(), is_proxied, "{variables:?}");
    }
    scene.validate_at(&endpoint.url(), "", &[("http_proxy", "not a URL")]).exits(2).says("http_proxy");
}

#[test]
fn the_user_agent_can_be_set() {
    let Some(scene) = Scene::new() else { return };
    for (flags, header) in
        [("", "user-agent: oxshex/"), ("--user-agent bot/1(me@example.org)", ": bot/1(me@example.org)\n")]
    {
        let (_, log) = scene.validate(flags, |_, reply| reply);
        assert!(log[0].head.contains(header), "{}", log[0].head);
    }
}

#[test]
fn the_body_of_a_refusal_is_shown() {
    let Some(scene) = Scene::new() else { return };
    let page = format!("<html><style>{}</style><p>Please set\n a user agent</p>\u{1b}", "p { margin: 0 }".repeat(99));
    for status in [400, 401, 403, 429, 500] {
        let refusal = Reply { body: page.clone(), ..Reply::status(status, "Content-Type: text/html\r\n") };
        let (run, _) = scene.validate("--retries 0", move |_, _| refusal.clone());
        assert!(!run.exits(2).says(": Please set a user agent").err.contains('\u{1b}'));
    }
}

#[test]
fn credentials_are_sent_and_never_printed() {
    let Some(scene) = Scene::new() else { return };
    let basic = &[("OXSHEX_ENDPOINT_USER", "me"), ("OXSHEX_ENDPOINT_PASSWORD", "hush")][..];
    let quoting = Relay::to(&scene.engine, |request, _| Reply { body: request.head.clone(), ..Reply::status(401, "") });
    for (variables, header) in [(TOKEN, "Bearer hush"), (basic, "Basic bWU6aHVzaA==")] {
        let run = scene.validate_at(&quoting.url(), "", variables);
        assert!(quoting.take_log()[0].head.contains(header));
        assert!(run.err.contains("***") && !run.err.contains(header.rsplit(' ').next().unwrap()), "{}", run.err);
    }
    let graph = EndpointGraph::new(Endpoint::new("http://me:hush@example.org/query?key=hush").unwrap());
    let debug = format!("{graph:?}");
    assert!(debug.contains("example.org/query") && !debug.contains("hush"), "{debug}");
}
