//! What a diagram shows, in no particular notation.

use crate::id::id_type;
use crate::schema::ShapeLabel;
use std::collections::VecDeque;

id_type! {
    /// A position in [`Figure::frames`].
    FrameId
}

/// All its text is on one line, and has no control characters.
#[derive(Debug, Clone, Default)]
pub struct Figure {
    pub frames: Vec<Frame>,
    pub arrows: Vec<Arrow>,
}

/// The box of a shape.
#[derive(Debug, Clone, Default)]
pub struct Frame {
    /// `None` for a shape that is written inside a constraint.
    pub label: Option<ShapeLabel>,
    pub title: String,
    /// Such as `abstract` and `closed`.
    pub traits: Vec<&'static str>,
    pub rows: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Arrow {
    pub from: FrameId,
    pub to: FrameId,
    pub kind: ArrowKind,
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ArrowKind {
    /// From a triple constraint to a shape of its value.
    Value,
    /// To a parent.
    Extends,
    /// To a shape that is asked of the node itself, or whose triple expression is included.
    Uses,
}

impl Figure {
    pub fn frames(&self) -> impl Iterator<Item = (FrameId, &Frame)> {
        FrameId::below(self.frames.len()).zip(&self.frames)
    }

    /// A walk never turns round, or a shape that all others use would bring them all in.
    pub fn around(&self, centre: FrameId, steps: usize) -> Self {
        let onwards = self.distances(centre, |arrow| (arrow.from, arrow.to));
        let backwards = self.distances(centre, |arrow| (arrow.to, arrow.from));
        let mut part = Self::default();
        let mut new_ids = vec![None; self.frames.len()];
        for (id, frame) in self.frames() {
            if [&onwards, &backwards].iter().any(|way| way[id.index()].is_some_and(|distance| distance <= steps)) {
                new_ids[id.index()] = Some(FrameId::new(part.frames.len()));
                part.frames.push(frame.clone());
            }
        }
        for arrow in &self.arrows {
            if let Some((from, to)) = new_ids[arrow.from.index()].zip(new_ids[arrow.to.index()]) {
                part.arrows.push(Arrow { from, to, ..arrow.clone() });
            }
        }
        part
    }

    /// By frame. An unlabelled shape is part of the one that it is written in, so it is no step away from that.
    fn distances(&self, centre: FrameId, ends: impl Fn(&Arrow) -> (FrameId, FrameId)) -> Vec<Option<usize>> {
        let mut neighbours = vec![Vec::new(); self.frames.len()];
        for arrow in &self.arrows {
            let (near, far) = ends(arrow);
            neighbours[near.index()].push((far, self.frames[arrow.to.index()].label.is_some()));
        }
        let mut distances = vec![None; self.frames.len()];
        let mut queue = VecDeque::from([(centre, 0)]);
        while let Some((frame, distance)) = queue.pop_front() {
            if distances[frame.index()].is_some() {
                continue;
            }
            distances[frame.index()] = Some(distance);
            for &(next, is_step) in &neighbours[frame.index()] {
                if is_step {
                    queue.push_back((next, distance + 1));
                } else {
                    queue.push_front((next, distance));
                }
            }
        }
        distances
    }
}
