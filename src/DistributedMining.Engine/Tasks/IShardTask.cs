using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Engine.Tasks;

/// <summary>Lets a silo run a task without knowing its types. Implement <see cref="IShardTask{TInput, TOutput}"/> instead.</summary>
internal interface IShardTask
{
    /// <summary>Whether it takes about as long as waking a kernel thread would, and so runs on the shard grain's own.</summary>
    bool IsBrief => false;

    object? RunUntyped(IShardInput input, TaskContext context);

    byte[] EncodeOutputs(IEnumerable<object?> outputs);
}

/// <summary>
/// One stage's work and parameters. It travels once to each silo, whose threads share the instance. It must be pure: it may run
/// twice, on any silo, with or without its cache. An output must not refer to mapped memory, or to anything left in the cache.
/// </summary>
internal interface IShardTask<in TInput, out TOutput> : IShardTask
    where TInput : IShardInput
{
    TOutput Run(TInput input, TaskContext context);

    object? IShardTask.RunUntyped(IShardInput input, TaskContext context) => Run((TInput)input, context);

    byte[] IShardTask.EncodeOutputs(IEnumerable<object?> outputs) => Codec.Encode(outputs.Select(output => (TOutput)output!).ToArray());
}

/// <summary>A task whose only output is what it writes to shuffles.</summary>
internal interface IShuffleTask<in TInput> : IShardTask
    where TInput : IShardInput
{
    void Run(TInput input, TaskContext context);

    object? IShardTask.RunUntyped(IShardInput input, TaskContext context)
    {
        Run((TInput)input, context);
        return null;
    }

    byte[] IShardTask.EncodeOutputs(IEnumerable<object?> outputs) => [];
}
