//! Shows that a decision costs no more with thousands of per-service rules than with a few.

use attrgate::bench::Trial;

const ROUNDS: usize = 51;
const DECISIONS: u32 = 2000;

const LOGIN: &str = "
service: https://sp7.example.com/sp
attributes:
  eduPersonPrincipalName: zmuster@example.org
  eduPersonAffiliation: [member, staff, wizard]
  eduPersonScopedAffiliation: [member@example.org, staff@example.org]
  eduPersonEntitlement: ['urn:example:sp7:admin', 'urn:example:sp8:admin']
  mail: zoe@example.org
  givenName: Zoë
  sn: Muster
  uid: zmuster
";

/// Two rules for everyone, and one for each service.
fn policy(services: usize) -> String {
    let own = (0..services).map(|n| {
        format!(
            "  - id: sp{n}
    when: {{ service: 'https://sp{n}.example.com/sp' }}
    release: [mail, givenName, sn, {{ attribute: eduPersonEntitlement, values: ['urn:example:sp{n}:admin'] }}]\n"
        )
    });
    let common = "version: 1\nrules:
  - { id: everyone, release: [eduPersonAffiliation, eduPersonScopedAffiliation] }
  - { id: home, when: { external: true }, deny: uid }\n";
    [common.to_owned()].into_iter().chain(own).collect()
}

fn main() -> Result<(), &'static str> {
    let sizes = [10, 5000];
    let [Some(small), Some(large)] = sizes.map(|size| Trial::read(&policy(size), LOGIN)) else {
        return Err("the policy does not load");
    };
    if [small.released(), large.released()] != [8, 8] {
        return Err("the policies do not release what they should");
    }
    // In turns, so that the machine's other work falls on both alike.
    let rounds =
        Vec::from_iter((0..ROUNDS).map(|_| [small.time(DECISIONS), large.time(DECISIONS)]));
    let medians = [0, 1].map(|which| {
        let mut times = Vec::from_iter(rounds.iter().map(|round| round[which]));
        times.sort_unstable();
        times[ROUNDS / 2] / DECISIONS
    });
    for (size, median) in sizes.into_iter().zip(medians) {
        println!("{size:>5} per-service rules: {median:.1?} for a decision");
    }
    println!("ratio: {:.2}", medians[1].div_duration_f64(medians[0]));
    Ok(())
}
