//! Runs a Lua script on one key, whether or not the server has it yet.

use redis::{FromRedisValue, RedisResult, ToRedisArgs, aio::ConnectionLike};

pub(super) struct Script {
    source: &'static str,
    loadable: redis::Script,
}

impl Script {
    pub(super) fn new(source: &'static str) -> Self {
        Self { source, loadable: redis::Script::new(source) }
    }

    pub(super) fn on(&'static self, key: String) -> Call {
        Call { script: self, key, args: Vec::new() }
    }
}

pub(super) struct Call {
    script: &'static Script,
    key: String,
    args: Vec<Vec<u8>>,
}

impl Call {
    pub(super) fn arg(&mut self, value: impl ToRedisArgs) -> &mut Self {
        value.write_redis_args(&mut self.args);
        self
    }

    pub(super) async fn invoke<T: FromRedisValue>(
        &self,
        connection: &mut impl ConnectionLike,
    ) -> RedisResult<T> {
        let Self { script, key, args } = self;
        match script.loadable.key(key).arg(args).invoke_async(connection).await {
            // A cluster's client loads a script only on the nodes that have slots. A new node has none
            // while its first slot moves to it.
            Err(error) if error.code() == Some("NOSCRIPT") => {
                redis::cmd("EVAL")
                    .arg(script.source)
                    .arg(1)
                    .arg(key)
                    .arg(args)
                    .query_async(connection)
                    .await
            }
            answer => answer,
        }
    }
}
