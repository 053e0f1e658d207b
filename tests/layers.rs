//! No modules of a crate import each other in a circle.
//!
//! At each level of a crate, the modules beside one another must have an order in which each uses only
//! earlier ones. A name that a parent re-exports counts as the module that it comes from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;
use syn::{Item, UseTree};

type Name = Vec<String>;

#[derive(Default)]
struct Crate {
    modules: BTreeSet<Name>,
    /// What each module's `use` items call a path.
    imports: BTreeMap<Name, Name>,
    /// Each path that a module mentions.
    mentions: Vec<(Name, Name)>,
}

/// Collects the paths of one module's items.
struct Paths<'a>(&'a mut Crate, &'a Name);

impl Paths<'_> {
    fn absolute(&self, path: &[String]) -> Name {
        let ups = path.iter().take_while(|part| *part == "super").count();
        match path.first().map(String::as_str) {
            Some("crate") => path[1..].to_vec(),
            _ => [&self.1[..self.1.len().saturating_sub(ups)], &path[ups..]].concat(),
        }
    }

    fn import(&mut self, tree: &UseTree, above: &[String]) {
        let (source, alias) = match tree {
            UseTree::Path(path) => {
                return self.import(&path.tree, &[above, &[path.ident.to_string()]].concat());
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(tree, above));
            }
            UseTree::Name(name) => (name.ident.to_string(), name.ident.to_string()),
            UseTree::Rename(name) => (name.ident.to_string(), name.rename.to_string()),
            UseTree::Glob(_) => ("*".into(), "*".into()),
        };
        let path = self.absolute(&[above, &[source]].concat());
        self.0.imports.insert([&self.1[..], &[alias]].concat(), path.clone());
        self.0.mentions.push((self.1.clone(), path));
    }
}

impl Visit<'_> for Paths<'_> {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&item.tree, &[]);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let parts: Name = path.segments.iter().map(|part| part.ident.to_string()).collect();
        if ["crate", "super"].contains(&&*parts[0]) {
            let path = self.absolute(&parts);
            self.0.mentions.push((self.1.clone(), path));
        }
        syn::visit::visit_path(self, path);
    }
}

impl Crate {
    fn read(&mut self, folder: &Path, module: &Name) {
        let place = module.iter().fold(folder.to_owned(), |path, part| path.join(part));
        let files = [
            place.with_extension("rs"),
            place.join("mod.rs"),
            place.join("lib.rs"),
            place.join("main.rs"),
        ];
        let text = files.iter().find_map(|file| std::fs::read_to_string(file).ok()).unwrap();
        self.modules.insert(module.clone());
        for item in syn::parse_file(&text).unwrap().items {
            match item {
                Item::Mod(child) if child.ident == "tests" => {}
                Item::Mod(child) if child.content.is_none() => {
                    self.read(folder, &[&module[..], &[child.ident.to_string()]].concat());
                }
                item => Paths(self, module).visit_item(&item),
            }
        }
    }

    /// The module that defines what `path` names.
    fn home(&self, path: &[String]) -> Name {
        let depth = (0..=path.len()).rfind(|&depth| self.modules.contains(&path[..depth])).unwrap();
        match path.get(..=depth).and_then(|name| self.imports.get(name)) {
            Some(source)
                if source[..] != path[..=depth] && !source.starts_with(&path[..=depth]) =>
            {
                self.home(source)
            }
            _ => path[..depth].to_vec(),
        }
    }

    /// The uses that are left once every module that uses no remaining one is taken away.
    fn circles(&self) -> BTreeSet<(Name, Name)> {
        let siblings = |(user, path): &(Name, Name)| {
            let used = self.home(path);
            let shared = user.iter().zip(&used).take_while(|(one, other)| one == other).count();
            Some((user.get(..=shared)?.to_vec(), used.get(..=shared)?.to_vec()))
        };
        let mut uses: BTreeSet<_> = self.mentions.iter().filter_map(siblings).collect();
        // The one way up: a domain may name a solver of its own, which is then handed the domain.
        uses.retain(|(from, to)| {
            (&from[..], &to[..]) != (&["domain".to_owned()], &["solve".to_owned()])
        });
        loop {
            let (importers, providers): (BTreeSet<_>, BTreeSet<_>) = uses.iter().cloned().unzip();
            if uses
                .extract_if(.., |(from, to)| !importers.contains(to) || !providers.contains(from))
                .count()
                == 0
            {
                return uses;
            }
        }
    }
}

fn circles(source: &Path) -> BTreeSet<(Name, Name)> {
    let mut all = Crate::default();
    all.read(source, &Vec::new());
    all.circles()
}

#[test]
fn no_crate_has_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let members =
        ["plugins", "apps"].into_iter().flat_map(|folder| root.join(folder).read_dir().unwrap());
    let crates = members
        .map(|entry| entry.unwrap().path())
        .chain([root.join("mcfs-core"), root.join("benches")]);
    let found: BTreeMap<_, _> =
        crates.map(|folder| (circles(&folder.join("src")), folder)).collect();
    assert!(found.keys().all(BTreeSet::is_empty), "{found:?}");
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("lib.rs", "mod a; mod b; mod c; pub use a::A;"),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "use crate::{A, c}; pub struct B(Box<A>);"),
        ("c.rs", ""),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    assert_eq!(circles(folder.path()).len(), 2);
}
