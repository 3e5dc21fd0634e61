using DistributedMining.Engine.Resources;
using DistributedMining.Storage;
using Orleans.Storage;

namespace DistributedMining.Grains.Jobs;

/// <summary>Keeps grain state in the store, under <c>stateName/grainKey</c>. The tag fences a duplicate activation's writes.</summary>
internal sealed class StoreGrainStorage(WorkerRuntime runtime) : IGrainStorage
{
    public const string Name = "dmine";

    public Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Background.RunAsync(() =>
    {
        string key = KeyOf(stateName, grainId);
        var stored = runtime.Store.Get(key);
        grainState.State = stored is null ? Activator.CreateInstance<T>() : Checksummed.Decode<T>(stored.Bytes, key);
        (grainState.ETag, grainState.RecordExists) = (stored?.Tag, stored is not null);
    });

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        string key = KeyOf(stateName, grainId);
        byte[] bytes = Checksummed.Encode(grainState.State, key);
        return Task.Run(() =>
        {
            grainState.ETag = runtime.Store.Swap(key, grainState.ETag, bytes, durable: true)
                ?? throw new InconsistentStateException($"Another activation has written the state of {grainId}.");
            grainState.RecordExists = true;
        });
    }

    public Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.Run(() =>
    {
        runtime.Store.Delete([KeyOf(stateName, grainId)]);
        (grainState.State, grainState.ETag, grainState.RecordExists) = (Activator.CreateInstance<T>(), null, false);
    });

    private static string KeyOf(string stateName, GrainId grainId) => $"{stateName}/{grainId.Key}";
}
