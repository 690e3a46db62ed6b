//! Paths, inline text and settings.

use smr_runtime::smr_protocol;

#[smr_protocol("protocols/accepted/semaphore.smr", PERMITS = (1 << 2) - 2,)]
mod two_permits {}

#[test]
fn an_override_changes_the_generated_code() {
    let semaphore = two_permits::Semaphore::new(());
    let permits = [
        semaphore.try_acquire(),
        semaphore.try_acquire(),
        semaphore.try_acquire(),
    ];
    assert_eq!(permits.each_ref().map(Option::is_some), [true, true, false]);
    assert_eq!(two_permits::PERMITS, 2);
}

#[smr_protocol(
    allow(unreached_state),
    /// The first of two.
    protocol Gate {
        roles  { Thread: many, Keeper }
        states { Open, Shut, Unused }
        init Open;
        trans {
            Thread.shut: Open -> Shut as Keeper;
            Keeper.open: Shut -> Open as Thread on drop;
            #[allow(unused_step)]
            Keeper.never: Open;
        }
        share { Keeper = 1; }
    }
    levels { Outer < Inner; }
    structure Pairs<K, V> {
        root head: Node { trans { insert; } }
        block Node {
            pair: Option<Box<(K, V)>>;
            link next: Node;
            share pair { Protected = read; }
        }
    },
    crate = smr_runtime
)]
mod several {
    //! Inner attributes stay first.
    #![allow(clippy::unused_self)]

    impl Gate<u8> {
        pub fn bump(&self) -> u8 {
            let mut keeper = self.shut();
            *keeper += 1;
            *keeper
        }
    }
}

#[test]
fn items_settings_and_the_users_code_mix() {
    assert_eq!(several::Gate::new(1).bump(), 2);
    assert!(std::any::type_name::<several::Pairs<u8, u8, smr_runtime::Hp>>().contains("Pairs"));
}

#[test]
fn the_module_may_stand_in_a_function() {
    #[smr_protocol(r"protocols/accepted/mutex.smr")]
    mod mutex {}

    assert_eq!(*mutex::Mutex::new(7).lock(), 7);
}
