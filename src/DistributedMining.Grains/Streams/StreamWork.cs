using System.Collections.Concurrent;
using DistributedMining.Contracts;
using DistributedMining.Core.Streams;
using DistributedMining.Engine.Streams;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Shards;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Streams;

/// <summary>Runs a stream's arithmetic: small batches on one kernel thread, and the slices of large ones on all silos.</summary>
internal sealed class StreamWork(SiloServices silo, StreamEntry stream, CancellationToken cancellation)
{
    // A mixture that outweighs its slice is not worth sending.
    private const int MostTravellingValues = 1 << 18;

    // Which silos have answered; one that has failed gets no more slices of this commit.
    private readonly ConcurrentDictionary<SiloAddress, bool> helpers = new();

    public int Silos => 1 + helpers.Values.Count(answered => answered);

    public static Task<Expectation> ExpectAsync(SiloServices silo, string stream, ExpectationStep slice, CancellationToken cancellation)
    {
        long bytes = 32L * (slice.Points.Length + slice.Mixture.Covariances.Values.Length);
        return RunAsync(silo, stream, bytes, () => new Expecter().Run(slice), cancellation);
    }

    public async Task TakeAsync(StreamMiner miner, StreamRows rows)
    {
        long bytes = rows.Bytes + (4 * StreamMiner.Bytes(stream.Options, rows.Dimension));
        using IEnumerator<SharedStep> steps = miner.Take(rows, cancellation).GetEnumerator();
        while (await RunAsync(silo, stream.Id, bytes, steps.MoveNext, cancellation))
        {
            SiloAddress[] silos = silo.ActiveSilos();
            SharedStep step = steps.Current;
            step.Results = new Expectation[step.Slices.Length];
            int inFlight = silos.Length * (silo.Workshop.Threads + 1);
            await Parallel.ForAsync(
                0,
                step.Slices.Length,
                new ParallelOptions { MaxDegreeOfParallelism = inFlight, CancellationToken = cancellation },
                async (slice, _) => step.Results[slice] = await ExpectOnAsync(silos[slice % silos.Length], step.Slices[slice]));
        }
    }

    private static Task<T> RunAsync<T>(SiloServices silo, string stream, long bytes, Func<T> work, CancellationToken cancellation) =>
        silo.Workshop.RunAsync(
            new JobScope(stream, ""),
            silo.Workshop.SharedMemory,
            context =>
            {
                context.Reserve(bytes);
                return work();
            },
            cancellation);

    private async Task<Expectation> ExpectOnAsync(SiloAddress address, ExpectationStep slice)
    {
        if (!address.Equals(silo.Address) && helpers.GetValueOrDefault(address, true)
            && slice.Mixture.Covariances.Values.Length <= MostTravellingValues)
        {
            try
            {
                IStreamShardGrain shard = silo.Grains.GetGrain<IStreamShardGrain>(address.ToParsableString());
                Expectation result = (await shard.ExpectAsync(stream.Id, SiloServices.Build, Envelope.Of(slice))).Open<Expectation>();
                helpers.TryAdd(address, true);
                return result;
            }
            catch (Exception error) when (Background.IsTransient(error) || error is RefusalException)
            {
                helpers[address] = false;
            }
        }

        return await ExpectAsync(silo, stream.Id, slice, cancellation);
    }
}

[Reentrant, OnNamedSilo]
internal sealed class StreamShardGrain(SiloServices silo) : Grain, IStreamShardGrain
{
    public Task<Envelope> ExpectAsync(string stream, string build, Envelope step) => Background.RefusingAsync(() => Task.Run(async () =>
        build == SiloServices.Build
            ? Envelope.Of(await StreamWork.ExpectAsync(silo, stream, step.Open<ExpectationStep>(), CancellationToken.None))
            : throw new MiningException(ErrorCodes.Incompatible, "Another build may round differently.")));
}
