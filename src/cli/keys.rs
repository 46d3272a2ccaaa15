//! Makes, lists and revokes API keys.

use super::settings::Storage;
use super::{Outcome, print};
use crate::store::{Key, Owner};

#[derive(clap::Args)]
pub struct Keys {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    storage: Storage,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a key and print it. It is not stored, so it cannot be shown again
    Create {
        /// Whose records the key opens. What was stored without a key belongs to `default`
        #[arg(value_parser = owner)]
        owner: Owner,
        /// What the key is for
        #[arg(long)]
        label: Option<String>,
        /// Requests a second for this key, or 0 for no limit [default: the server's --rate-limit]
        #[arg(long, value_name = "PER_SECOND")]
        rate_limit: Option<u32>,
    },
    /// List the keys
    List,
    /// Revoke a key. Running servers refuse it within two seconds
    Revoke {
        /// The key's id, which `keys list` shows, or the key itself
        id: String,
    },
}

/// Owners that differed only in case or spacing would be taken for one, and are not.
fn owner(name: &str) -> Result<Owner, &'static str> {
    let allowed = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || "-_.@".contains(letter);
    let fits = (1..=64).contains(&name.len()) && name.chars().all(allowed);
    fits.then(|| Owner::new(name)).ok_or("use up to 64 lower-case letters, digits and the signs - _ . @")
}

impl Keys {
    pub async fn run(&self) -> Outcome {
        let store = self.storage.open().await?;
        match &self.action {
            Action::Create { owner, label, rate_limit } => {
                let (id, token) = store.create_key(owner, label.as_deref(), *rate_limit).await?;
                eprintln!("Made the key {id} for {}. Keep it now, as it cannot be shown again.", owner.name());
                print(&token)?;
            }
            Action::List => print(&table(store.keys().await?))?,
            Action::Revoke { id } => {
                let id = id.split('_').nth(1).unwrap_or(id);
                if !store.revoke_key(id).await? {
                    return Err("There is no such key. `cession keys list` shows their ids.".into());
                }
                eprintln!("Revoked the key {id}.");
            }
        }
        store.database.close().await;
        Ok(())
    }
}

fn table(keys: Vec<Key>) -> String {
    let row = |key: Key| {
        let rate =
            key.rate_limit.map_or("usual".into(), |rate| if rate == 0 { "none".into() } else { format!("{rate}/s") });
        [key.id, key.owner, rate, key.created_at, key.revoked_at.unwrap_or("-".into()), key.label.unwrap_or_default()]
    };
    let headings = ["ID", "OWNER", "LIMIT", "CREATED", "REVOKED", "LABEL"].map(String::from);
    let rows: Vec<_> = [headings].into_iter().chain(keys.into_iter().map(row)).collect();
    let widths: [usize; 6] = std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line = |row: &[String; 6]| {
        let cells: Vec<_> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
