//! The strongly connected components of a graph.

/// Each comes after all that it leads to, and its nodes ascend. This is Gabow's path-based search.
pub fn components(successors: &[Vec<u32>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = usize::MAX;
    const FINISHED: usize = usize::MAX - 1;
    // A node's place in `open`, while its component is not complete.
    let mut places = vec![UNSEEN; successors.len()];
    let (mut open, mut roots, mut way, mut found) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for start in 0..successors.len() {
        way.extend((places[start] == UNSEEN).then_some((start, 0)));
        while let Some((node, tried)) = way.pop() {
            if tried == 0 {
                places[node] = open.len();
                roots.push(open.len());
                open.push(node);
            }
            if let Some(&end) = successors[node].get(tried) {
                way.push((node, tried + 1));
                match places[end as usize] {
                    UNSEEN => way.push((end as usize, 0)),
                    place => while roots.pop_if(|root| *root > place).is_some() {},
                }
            } else if let Some(root) = roots.pop_if(|root| *root == places[node]) {
                let mut members = open.split_off(root);
                members.iter().for_each(|&member| places[member] = FINISHED);
                members.sort_unstable();
                found.push(members);
            }
        }
    }
    found
}
