using DistributedMining.Core;
using DistributedMining.Storage;
using Orleans.Placement;

namespace DistributedMining.Grains.Cluster;

/// <summary>Collects a client's file on local disk, so that the store sees it whole and memory holds one chunk.</summary>
[PreferLocalPlacement, CollectionAgeLimit(Minutes = 2)]
internal sealed class UploadGrain(SiloServices silo) : Grain, IUploadGrain, IDisposable
{
    private FileStream? spool;
    private Task? storing;

    public Task<bool> AppendAsync(long offset, byte[] chunk) => Background.RunAsync(() => Append(offset, chunk));

    public Task<bool?> FinishAsync(long offset, byte[] chunk, string key)
    {
        if (storing is null && offset == (spool?.Length ?? 0))
        {
            storing = Background.RunAsync(() => silo.Store.Put(GatewayGrain.Within(key, StoreLayout.Data), stream =>
            {
                spool?.Position = 0;
                spool?.CopyTo(stream, 1 << 20);
                stream.Write(chunk);
            }));
        }

        return WaitAsync();
    }

    public async Task<bool?> WaitAsync()
    {
        await (storing ?? Task.CompletedTask).WaitAtMostAsync(TimeSpan.FromSeconds(3));
        if (storing is { IsCompleted: false })
        {
            return null;
        }

        DeactivateOnIdle();
        await (storing ?? Task.CompletedTask);
        return storing is not null;
    }

    public void Dispose() => spool?.Dispose();

    private bool Append(long offset, byte[] chunk)
    {
        try
        {
            spool ??= new FileStream(
                Path.Combine(Path.GetTempPath(), $"dmine-upload-{Ids.New()}"), FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, 0,
                FileOptions.DeleteOnClose);
            if (offset != spool.Length)
            {
                return false;
            }

            spool.Write(chunk);
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new MiningException(
                ErrorCodes.Storage, $"The silo can't hold the upload in its temporary folder: {error.Message} Free some space there.");
        }
    }
}
