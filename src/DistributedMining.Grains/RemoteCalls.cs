namespace DistributedMining.Grains;

/// <summary>Grain calls on behalf of a store, whose operations block and fail with <see cref="IOException"/>.</summary>
internal static class RemoteCalls
{
    public static T Wait<T>(Func<Task<T>> call)
    {
        try
        {
            return call().GetAwaiter().GetResult();
        }
        catch (RefusalException refusal)
        {
            throw new MiningException(refusal.Code, refusal.Message);
        }
        catch (Exception error) when (Background.IsTransient(error))
        {
            throw new IOException("No silo answers.", error);
        }
    }

    public static void Wait(Func<Task> call) => Wait(async () =>
    {
        await call().ConfigureAwait(false);
        return true;
    });

    /// <summary>Part of a file, or null if there is none, by calls that each give at most one chunk from an offset on.</summary>
    public static byte[]? ReadInChunks(long offset, int length, Func<long, int, Task<byte[]?>> read)
    {
        List<byte[]> chunks = [];
        for (long done = 0; chunks.Count == 0 || (chunks[^1].Length == Envelope.ChunkBytes && done < length); done += chunks[^1].Length)
        {
            if (Wait(() => read(offset + done, (int)(length - done))) is not { } chunk)
            {
                return null;
            }

            chunks.Add(chunk);
        }

        byte[] bytes = GC.AllocateUninitializedArray<byte>(chunks.Sum(chunk => chunk.Length));
        for (int chunk = 0; chunk < chunks.Count; chunk++)
        {
            chunks[chunk].CopyTo(bytes, chunk * Envelope.ChunkBytes);
        }

        return bytes;
    }
}
