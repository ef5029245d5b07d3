//! What is remembered of each node: a few bytes, and none of its edges.

use super::{ShapeId, WordId};
use crate::graph::{Interner, TermId};
use crate::id::id_type;
use hashbrown::HashMap;
use oxigraph::model::TermRef;

id_type! {
    /// A set of groups. Nodes share them, since few sets occur.
    GroupsId
}

/// Nodes that a constraint can ask for as a whole.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Group {
    Class(WordId),
    /// The members of a shape that is neither a class's nor nested.
    Shape(ShapeId),
}

/// What a node is to those that have it as a value.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Standing {
    #[default]
    Unknown,
    /// It has no triples, or they are not to be read.
    Bare,
    /// It has triples, and is in no group.
    Untyped,
    In(GroupsId),
}

#[derive(Clone, Copy, Default)]
struct Record {
    standing: Standing,
    /// The first node that has it as a nested value.
    owner: Option<TermId>,
    is_shared: bool,
    has_shape: bool,
}

#[derive(Default)]
pub struct Nodes {
    terms: Interner,
    records: Vec<Record>,
    group_sets: Vec<Vec<Group>>,
    group_set_ids: HashMap<Vec<Group>, GroupsId>,
}

impl Nodes {
    pub fn intern(&mut self, term: TermRef<'_>) -> TermId {
        let id = self.terms.intern(term);
        if id.index() == self.records.len() {
            self.records.push(Record::default());
        }
        id
    }

    pub fn find(&self, term: TermRef<'_>) -> Option<TermId> {
        self.terms.find(term)
    }

    pub fn term(&self, node: TermId) -> TermRef<'_> {
        self.terms.term(node)
    }

    pub fn standing(&self, node: TermId) -> Standing {
        self.records[node.index()].standing
    }

    pub fn set_standing(&mut self, node: TermId, standing: Standing) {
        self.records[node.index()].standing = standing;
    }

    pub fn groups(&self, id: GroupsId) -> &[Group] {
        &self.group_sets[id.index()]
    }

    pub fn groups_of(&self, node: TermId) -> &[Group] {
        match self.standing(node) {
            Standing::In(id) => self.groups(id),
            _ => &[],
        }
    }

    /// The groups are in ascending order.
    pub fn set_groups(&mut self, node: TermId, groups: &[Group]) {
        let id = *self.group_set_ids.entry_ref(groups).or_insert_with(|| {
            self.group_sets.push(groups.to_vec());
            GroupsId::new(self.group_sets.len() - 1)
        });
        self.set_standing(node, Standing::In(id));
    }

    /// False if the node is in that group already.
    pub fn join(&mut self, node: TermId, group: Group) -> bool {
        let Err(position) = self.groups_of(node).binary_search(&group) else { return false };
        let mut groups = self.groups_of(node).to_vec();
        groups.insert(position, group);
        self.set_groups(node, &groups);
        true
    }

    pub fn note_owner(&mut self, node: TermId, owner: TermId) {
        let record = &mut self.records[node.index()];
        record.is_shared |= *record.owner.get_or_insert(owner) != owner;
    }

    /// Whether it is a nested value of several nodes.
    pub fn is_shared(&self, node: TermId) -> bool {
        self.records[node.index()].is_shared
    }

    pub fn note_shaped(&mut self, node: TermId) {
        self.records[node.index()].has_shape = true;
    }

    pub fn has_shape(&self, node: TermId) -> bool {
        self.records[node.index()].has_shape
    }
}
