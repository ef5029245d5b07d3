//! Runs the `console` blocks of the README and of `docs/`, each page in one shell, and compares the output.
//! A line `…` stands for any number of lines.

use crate::support::process::{Folder, OXSHEX, Run, free_port, tool};
use crate::support::{assert_none, in_project, read};
use std::path::Path;
use std::{env, fs};

const SEPARATOR: &str = "=== next command ===";

/// Each command with the lines that it is to print.
fn commands(page: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    for line in page.split("```console\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines()) {
        match (line.strip_prefix("$ "), commands.last_mut()) {
            (Some(command), _) => commands.push((command.to_owned(), Vec::new())),
            (None, Some((command, _))) if command.ends_with('\\') || command.matches('\'').count() % 2 == 1 => {
                *command += &format!("\n{line}");
            }
            (None, last) => last.unwrap().1.push(line),
        }
    }
    commands
}

fn fits(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((line, rest)) if line.trim() == "…" => (0..=found.len()).any(|skipped| fits(rest, &found[skipped..])),
        Some((line, rest)) => {
            found.first().is_some_and(|first| first.trim_end() == line.trim_end()) && fits(rest, &found[1..])
        }
    }
}

fn problems(path: &Path) -> Vec<String> {
    // The documented port may be taken.
    let page = read(path).replace("localhost:7878", &format!("127.0.0.1:{}", free_port()));
    let (commands, folder) = (commands(&page), Folder::new());
    for file in fs::read_dir(in_project("datasets")).unwrap().map(Result::unwrap) {
        folder.write(&format!("datasets/{}", file.file_name().to_string_lossy()), fs::read(file.path()).unwrap());
    }
    let script: String =
        commands.iter().map(|(command, _)| format!("{command}\nlast=$?; echo '{SEPARATOR}'; (exit $last)\n")).collect();
    let mut shell =
        folder.command("bash", "-c", &[&format!("exec 2>&1; trap 'kill $(jobs -p) 2>/dev/null' EXIT\n{script}")]);
    let search_path = env::var_os("PATH").unwrap();
    shell.env(
        "PATH",
        env::join_paths(
            [Path::new(OXSHEX).parent().unwrap().to_owned()].into_iter().chain(env::split_paths(&search_path)),
        )
        .unwrap(),
    );
    let output = Run::of(shell, b"").out;
    let mut outputs = output.split(&format!("{SEPARATOR}\n")).map(str::to_owned).collect::<Vec<_>>().into_iter();
    let compare = |(command, expected): &(String, Vec<&str>)| {
        let found = outputs.next().unwrap_or_else(|| "(not reached)".to_owned());
        (!fits(expected, &found.lines().collect::<Vec<_>>()))
            .then(|| format!("{}: $ {command}\n{found}", path.display()))
    };
    commands.iter().filter_map(compare).collect()
}

#[test]
fn the_documented_commands_print_what_is_shown() {
    let Some(_) = tool("curl").and(tool("bash")) else { return };
    let mut pages: Vec<_> = fs::read_dir(in_project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect();
    pages.push(in_project("README.md"));
    assert!(pages.iter().map(|page| commands(&read(page)).len()).sum::<usize>() > 20);
    assert_none(&pages.iter().flat_map(|page| problems(page)).collect::<Vec<_>>());
}
