using System.Collections.Concurrent;
using DistributedMining.Core.Randomness;
using DistributedMining.Grains.Shards;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Tests.OneAnswer;

/// <summary>
/// Fails, delays and repeats store operations and shard calls. The n-th operation of each kind meets the same fate under one seed.
/// </summary>
internal sealed class FaultSchedule : IOutgoingGrainCallFilter
{
    private const double ChanceOfEachFault = 0.03;
    private readonly ConcurrentDictionary<string, int> counts = new();
    private int? seed;
    private int injected;

    private enum Fault
    {
        FailBefore,
        FailAfter,
        Delay,
        Repeat,
    }

    public int Injected => injected;

    public void Start(int? newSeed)
    {
        counts.Clear();
        seed = newSeed;
    }

    public IStore Wrap(IStore store) => new GuardedStore(new FaultyStore(store, this), attempts: 10, TimeSpan.Zero);

    public async Task Invoke(IOutgoingGrainCallContext context)
    {
        Fault? fault = context.InterfaceMethod.DeclaringType == typeof(IWorkerGrain)
            && context.MethodName != nameof(IWorkerGrain.DescribeAsync)
            ? Draw(context.MethodName) : null;
        if (fault == Fault.Delay)
        {
            await Task.Delay(15);
        }

        if (fault == Fault.FailAfter)
        {
            await context.Invoke();
        }
        else if (fault == Fault.Repeat)
        {
            // A request of its own: Orleans clears the arguments of one that was run on the caller's silo.
            object[] arguments = [.. Enumerable.Range(0, context.Request.GetArgumentCount()).Select(context.Request.GetArgument)];
            await (Task)context.InterfaceMethod.Invoke(context.Grain, arguments);
        }

        await (fault is Fault.FailBefore or Fault.FailAfter ? throw new TimeoutException("An injected fault.") : context.Invoke());
    }

    private Fault? Draw(string kind)
    {
        if (seed is not int current)
        {
            return null;
        }

        var fault =
            (Fault)(int)(new RowRandom(current, kind).Uniform(counts.AddOrUpdate(kind, 0, (_, count) => count + 1)) / ChanceOfEachFault);
        Interlocked.Add(ref injected, Enum.IsDefined(fault) ? 1 : 0);
        return Enum.IsDefined(fault) ? fault : null;
    }

    private T Disturb<T>(string kind, Func<T> operation)
    {
        Fault? fault = Draw(kind);
        Thread.Sleep(fault == Fault.Delay ? 5 : 0);
        if (fault is Fault.FailAfter or Fault.Repeat)
        {
            (operation() as IDisposable)?.Dispose();
        }

        return fault is Fault.FailBefore or Fault.FailAfter ? throw new IOException("An injected fault.") : operation();
    }

    private void Disturb(string kind, Action operation) => Disturb(kind, () =>
    {
        operation();
        return true;
    });

    private sealed class FaultyStore(IStore inner, FaultSchedule faults) : IStore
    {
        public string Location => inner.Location;

        public void Put(string key, Action<Stream> write) => faults.Disturb(nameof(Put), () => inner.Put(key, write));

        public void Flush(IReadOnlyList<string> keys) => faults.Disturb(nameof(Flush), () => inner.Flush(keys));

        public Blob Open(string key) => faults.Disturb(nameof(Open), () => inner.Open(key));

        public byte[] Read(string key, long offset, int length) => faults.Disturb(nameof(Read), () => inner.Read(key, offset, length));

        public StoredObject[] List(string prefix) => faults.Disturb(nameof(List), () => inner.List(prefix));

        public void Delete(IReadOnlyList<string> keys) => faults.Disturb(nameof(Delete), () => inner.Delete(keys));

        public Tagged Get(string key) => faults.Disturb(nameof(Get), () => inner.Get(key));

        // Nothing here loses power, and flushing would take most of the test's time.
        public string Swap(string key, string tag, byte[] bytes, bool durable) =>
            faults.Disturb(nameof(Swap), () => inner.Swap(key, tag, bytes, false));
    }
}
