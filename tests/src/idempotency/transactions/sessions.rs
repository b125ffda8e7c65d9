//! Handlers and pools that set their connections up in their own ways.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use sqlx::{MySql, Postgres};

use super::{
    bank::{self, Bank, Db},
    is_replay,
    script::{
        Stage,
        Step::{self, *},
        ignore, is_final_500, is_retried, must, rows,
    },
};
use crate::support::{databases, redis::fresh_name};

const SHORT_LEASE: Duration = Duration::from_millis(300);

/// On each framework: a request with a key, its replay, and a request with none. Each pool has one
/// connection, so each request meets whatever the one before it has left.
async fn assert_commits<DB: Db>(bank: &Bank<DB>, stage: &Stage, first_id: i64, steps: &[Step]) {
    for id in first_id..first_id + 2 {
        let (first, again) = (stage.keyed(id, steps).await, stage.keyed(id, steps).await);
        let unkeyed = stage.unkeyed(id + 2, steps).await;
        let logs = [&first, &again, &unkeyed].map(|reply| reply.logs());
        assert!(
            first.status == 200 && is_replay(&again) && unkeyed.status == 200,
            "{steps:?}: {logs:?}"
        );
        assert_eq!(
            [rows(bank, id).await.len(), rows(bank, id + 2).await.len()],
            [1, 1],
            "{steps:?}"
        );
    }
}

#[tokio::test]
async fn on_postgres_a_handler_can_change_its_role_its_path_and_its_isolation() {
    for server in databases::postgres() {
        let (bank, role) = (Bank::<Postgres>::new(&server).await, fresh_name().to_lowercase());
        bank.run(&format!(
            "CREATE ROLE {role}; CREATE SCHEMA tenant; GRANT ALL ON payments TO {role};
            CREATE TABLE tenant.api_envelope_keys_1 (decoy INT)"
        ))
        .await;
        let stage = Stage::at(&bank, 1).await;
        let changes = [
            "SET LOCAL search_path = tenant, public".to_owned(),
            "SET search_path = tenant, public".to_owned(),
            format!("SET LOCAL ROLE {role}"),
            format!("SET ROLE {role}"),
            format!("SET LOCAL SESSION AUTHORIZATION {role}"),
            format!("SET SESSION AUTHORIZATION {role}"),
            "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE".to_owned(),
            "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, NOT DEFERRABLE".to_owned(),
            "RESET ALL".to_owned(),
        ];
        for (change, id) in changes.iter().zip((0..).step_by(4)) {
            assert_commits(&bank, &stage, id, &[must(change), Write]).await;
        }
        assert_commits(&bank, &stage, 100, &[Write, must("SET LOCAL search_path = ''")]).await;
        let declined = stage.three_times(200, &[must(&changes[3]), Write, Decline]).await;
        assert!(declined[0].status == 403 && is_replay(&declined[2]));
    }
}

#[tokio::test]
async fn on_postgres_a_role_needs_no_right_to_the_catalog_that_is_locked() {
    for server in databases::postgres() {
        let (bank, role) = (Bank::<Postgres>::new(&server).await, fresh_name().to_lowercase());
        bank.run(&format!(
            "CREATE ROLE {role} LOGIN; GRANT ALL ON payments TO {role}; GRANT ALL ON SCHEMA public TO {role}"
        ))
        .await;
        let url = bank.url.replace("test@", &format!("{role}@"));
        let keys = async || bank::keys::<Postgres>(&url, 1).await;
        let reset = [Write, must("RESET ALL")];
        assert_commits(&bank, &Stage::with::<Postgres>(keys).await, 0, &reset).await;

        bank.run("REVOKE SELECT ON pg_catalog.pg_seclabel FROM PUBLIC").await;
        let stage = Stage::with::<Postgres>(keys).await;
        assert_commits(&bank, &stage, 4, &[Write]).await;
        // With no lock, nothing shows that the transaction is still the same.
        let reply = stage.keyed(8, &reset).await;
        assert!(reply.status == 503 || is_final_500(&reply), "{reply:?}");
        assert_eq!(rows(&bank, 8).await, [0; 0]);
    }
}

#[tokio::test]
async fn a_deferred_trigger_runs_in_the_handlers_role() {
    for server in databases::postgres() {
        let (bank, role) = (Bank::<Postgres>::new(&server).await, fresh_name().to_lowercase());
        bank.run(&format!(
            "CREATE ROLE {role}; GRANT ALL ON payments TO {role};
            CREATE FUNCTION own() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ASSERT current_user = '{role}'; RETURN NULL; END $$;
            CREATE CONSTRAINT TRIGGER own AFTER INSERT ON payments INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION own()"
        ))
        .await;
        let stage = Stage::at(&bank, 1).await;
        assert_commits(&bank, &stage, 0, &[Try(format!("SET LOCAL ROLE {role}")), Write]).await;
        assert!(is_final_500(&stage.keyed(10, &[Write]).await));
    }
}

#[tokio::test]
async fn on_mysql_a_handler_can_change_its_database_its_role_and_its_isolation() {
    for server in databases::mysql() {
        let bank = Bank::<MySql>::new(&server).await;
        let name = bank.url.rsplit('/').next().unwrap();
        let stage = Stage::at(&bank, 1).await;
        let home = Try(format!("USE {name}"));
        assert_commits(&bank, &stage, 0, &[home.clone(), Write, must("USE test")]).await;
        let serializable = must("SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE, READ WRITE");
        assert_commits(&bank, &stage, 4, &[home, serializable, Write]).await;

        // The MariaDB of the tests checks no rights.
        if server.is_mysql() {
            let user = &name[4..];
            bank.run(&format!(
                "CREATE ROLE a{user}, b{user}; GRANT ALL ON {name}.* TO a{user}; GRANT INSERT ON payments TO b{user};
                CREATE USER u{user}; GRANT a{user}, b{user} TO u{user}; SET DEFAULT ROLE a{user} TO u{user}"
            ))
            .await;
            let url = bank.url.replace("root@", &format!("u{user}@"));
            let stage = Stage::with::<MySql>(async || bank::keys::<MySql>(&url, 1).await).await;
            assert_commits(&bank, &stage, 8, &[Try(format!("SET ROLE b{user}")), Write]).await;
        }
    }
}

/// The handler reads, and then outlasts its lease. A repeat at another replica still finds it running.
async fn assert_outlasts_its_lease<DB: Db>(bank: &Bank<DB>, stage: &Stage, id: i64, first: Step) {
    let steps = [first, must("SELECT count(*) FROM payments"), Wait(900), Write];
    let repeat = async {
        tokio::time::sleep(Duration::from_millis(500)).await;
        stage.keyed_at(id + 1, id, &steps).await
    };
    let (first, repeat) = tokio::join!(stage.keyed(id, &steps), repeat);
    // On a machine that stalls the lease can run out, and the repeat then has the key.
    let replies = [first, repeat];
    let successes = replies.iter().filter(|reply| reply.status == 200 && !is_replay(reply));
    assert_eq!(successes.count(), 1, "{:?}", replies.each_ref().map(|reply| reply.logs()));
    assert!(is_replay(&stage.keyed(id, &steps).await));
    assert_eq!(rows(bank, id).await.len(), 1);
}

#[tokio::test]
async fn a_handler_that_has_one_snapshot_can_outlast_a_renewal() {
    for server in databases::postgres() {
        let bank = Bank::<Postgres>::new(&server).await;
        let stage = Stage::with::<Postgres>(async || bank.keys(2).await.lease(SHORT_LEASE)).await;
        for (level, id) in ["REPEATABLE READ", "SERIALIZABLE"].into_iter().zip(0..) {
            let set = Try(format!("SET TRANSACTION ISOLATION LEVEL {level}"));
            assert_outlasts_its_lease(&bank, &stage, id, set).await;
        }
    }
    let bank = Bank::<MySql>::new(&databases::mysql().next().unwrap()).await;
    let keys = async || {
        let isolated = sqlx::mysql::MySqlPoolOptions::new().after_connect(|connection, _| {
            let set = MySql::run(connection, "SET innodb_snapshot_isolation = ON".into());
            Box::pin(async { set.await.map(drop) })
        });
        bank::keys_on(isolated.connect(&bank.url).await.unwrap()).await.lease(SHORT_LEASE)
    };
    assert_outlasts_its_lease(&bank, &Stage::with::<MySql>(keys).await, 0, Wait(0)).await;
}

/// Sends 300 keys, 16 at a time, and then each again.
async fn assert_a_burst_commits(bank: &Bank<Postgres>, stage: &Stage, steps: &[Step]) {
    for is_second in [false, true] {
        let requests = stream::iter(1000..1300).map(|id| stage.keyed(id, steps));
        for reply in requests.buffered(16).collect::<Vec<_>>().await {
            assert_eq!((reply.status, is_replay(&reply)), (200, is_second), "{:?}", reply.logs());
        }
    }
    assert_eq!(bank.run("SELECT count(*) FROM payments WHERE id >= 10000000").await, [300]);
}

#[tokio::test]
async fn at_serializable_unrelated_keys_do_not_fail_each_other() {
    for server in databases::postgres() {
        for option in ["isolation=serializable", "deferrable=on"] {
            let bank = Bank::<Postgres>::new(&server).await;
            let url = format!("{}?options=-c%20default_transaction_{option}", bank.url);
            let keys = async || bank::keys::<Postgres>(&url, 6).await.max_keys_per_caller(1000);
            let stage = Stage::with::<Postgres>(keys).await;
            let serializable = must("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE");
            assert_a_burst_commits(&bank, &stage, &[serializable, Write, Wait(1)]).await;
            assert!(is_retried(&stage.keyed(1, &[Write, must("SELECT 1 / 0")]).await));
            let after_its_end = [ignore("ROLLBACK"), Write, ignore("BEGIN"), must("SELECT 1 / 0")];
            assert!(is_final_500(&stage.keyed(2, &after_its_end).await));
        }
    }
}

#[tokio::test]
async fn a_serialization_failure_frees_the_key() {
    for server in databases::postgres() {
        let bank = Bank::<Postgres>::new(&server).await;
        let stage = Stage::at(&bank, 1).await;
        let [serializable, read] =
            ["SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", "SELECT count(*) FROM payments"]
                .map(must);
        let steps = [serializable, read, Meet(2), Write];
        let (one, two) = tokio::join!(stage.keyed(1, &steps), stage.keyed(2, &steps));
        let (id, lost) = if one.status == 200 { (2, two) } else { (1, one) };
        assert!(is_retried(&lost), "{:?}", lost.logs());
        assert_eq!(stage.keyed(id, &steps).await.status, 200);
        assert_eq!(bank.payments().await.len(), 2);
    }
}

#[tokio::test]
async fn it_works_behind_pgbouncer_in_transaction_mode() {
    let direct = databases::postgres().next().unwrap();
    let manual = include_str!("../../../../docs/transactions.md");
    // The handler of these tests prepares nothing, so it also works with sqlx's cache on.
    for setting in ["?statement-cache-capacity=0", ""] {
        assert!(manual.contains(setting));
        let bank = Bank::<Postgres>::new(&direct).await;
        let mut url = reqwest::Url::parse(&databases::pgbouncer().url).unwrap();
        url.set_path(bank.url.rsplit('/').next().unwrap());
        let keys = async || {
            bank::keys::<Postgres>(&format!("{url}{setting}"), 4).await.max_keys_per_caller(1000)
        };
        let stage = Stage::with::<Postgres>(keys).await;
        assert_a_burst_commits(&bank, &stage, &[Write]).await;

        assert!(is_replay(&stage.three_times(1, &[Write, Decline]).await[2]));
        assert!(stage.three_times(2, &[Write, must("SELECT 1 / 0")]).await.iter().all(is_retried));
        assert!(stage.three_times(3, &[ignore("ROLLBACK"), Write]).await.iter().all(is_final_500));
        assert_eq!(bank.run("SELECT id FROM payments WHERE id < 10000000").await, [30_000]);
        assert_commits(&bank, &stage, 5, &[Write, must("RESET ALL")]).await;

        let stage = Stage::with::<Postgres>(async || keys().await.lease(SHORT_LEASE)).await;
        assert_outlasts_its_lease(
            &bank,
            &stage,
            4,
            must("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE"),
        )
        .await;
    }
}

#[tokio::test]
async fn the_schema_of_the_table_can_have_any_name() {
    let bank = Bank::<Postgres>::new(&databases::postgres().next().unwrap()).await;
    let name = bank.url.rsplit('/').next().unwrap();
    bank.run(&format!(
        r#"CREATE SCHEMA "it's ""$1"""; ALTER DATABASE {name} SET search_path = "it's ""$1""", public;
        ALTER DATABASE {name} SET default_transaction_isolation = serializable; ALTER DATABASE {name} SET bytea_output = escape"#
    ))
    .await;
    assert_commits(&bank, &Stage::at(&bank, 1).await, 0, &[Write]).await;
    assert_eq!(bank.run(r#"SELECT count(*) FROM "it's ""$1""".api_envelope_keys_1"#).await, [2]);
}
