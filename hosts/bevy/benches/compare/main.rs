//! The same unlit scene in Bevy alone and in Bevy with the plugin. `scripts/hosts compare` runs it.
//!
//! ```text
//! compare [--blind] [--rounds N] [TEXTURES...]   the table
//! compare [--blind] run CONTENDER TEXTURES       one run, in this process
//! ```
//!
//! `--blind` is for a device that executes nothing: the pictures are not checked.

mod contenders;
mod run;

use std::process::Command;

use bevy::prelude::Result;
use contenders::Contender;

fn main() -> Result {
    let mut arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let is_blind = arguments.extract_if(.., |word| word == "--blind").count() > 0;
    let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
    let (rounds, counts) = match arguments[..] {
        ["run", name, count] => {
            let contender = Contender::ALL.into_iter().find(|contender| contender.name() == name);
            let figures = run::measure(
                contender.ok_or("there is no such contender")?,
                count.parse()?,
                is_blind,
            )?;
            println!("{}", figures.map(|figure| figure.to_string()).join(" "));
            return Ok(());
        }
        ["--rounds", rounds, ref counts @ ..] => {
            (rounds.parse::<std::num::NonZero<u32>>()?.get(), counts)
        }
        ref counts => (3, counts),
    };

    println!("| textures | contender | {} |", run::COLUMNS.join(" | "));
    println!("|--:|---|{}", "--:|".repeat(run::COLUMNS.len()));
    for count in if counts.is_empty() { &["1", "1024", "16384", "65536"] } else { counts } {
        let mut runs = Contender::ALL.map(|_| Vec::new());
        for _ in 0..rounds {
            for (contender, runs) in Contender::ALL.into_iter().zip(&mut runs) {
                runs.push(run_apart(contender, count, is_blind)?);
            }
        }
        for (contender, runs) in Contender::ALL.into_iter().zip(runs) {
            let medians = (0..run::COLUMNS.len())
                .map(|column| run::median(runs.iter().map(|run| run[column])));
            let medians: Vec<_> = medians.map(|figure| format!("{figure:.2}")).collect();
            println!("| {count} | {} | {} |", contender.name(), medians.join(" | "));
        }
    }
    Ok(())
}

/// Each run has a process of its own, for its peak memory.
fn run_apart(contender: Contender, count: &str, is_blind: bool) -> Result<Vec<f64>> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command
        .args(is_blind.then_some("--blind"))
        .args(["run", contender.name(), count])
        .output()?;
    if !output.status.success() {
        return Err(
            format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)).into()
        );
    }
    Ok(String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<_, _>>()?)
}
