using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Shuffles;

/// <summary>
/// Serves tiny ranges of stored shuffle files. A silo's tasks take their partitions in rising order, so one request that reads ahead
/// serves many of them. Files never change, and so an entry is never stale.
/// </summary>
internal sealed class ReadAheadCache
{
    /// <summary>Longer ranges are read exactly, so that a silo never fetches much that is meant for others.</summary>
    public const int MaxRangeBytes = 4 << 10;

    private const int WindowBytes = 64 << 10, MaxWindows = 16;
    private readonly Lock gate = new();

    // The latest to be used is last.
    private readonly List<Window> windows = [];

    /// <summary>Null if the file is missing or too short.</summary>
    public byte[]? Read(IStore store, string key, long offset, int length)
    {
        Window? window = Find(key, offset, length);
        if (window is null && store.Read(key, offset, WindowBytes) is { } bytes && bytes.Length >= length)
        {
            window = new Window(key, offset, bytes);
            Add(window);
        }

        return window?.Bytes.AsSpan((int)(offset - window.Offset), length).ToArray();
    }

    private Window? Find(string key, long offset, int length)
    {
        lock (gate)
        {
            int place = windows.FindIndex(each => each.Key == key && each.Offset <= offset && offset + length <= each.End);
            if (place < 0)
            {
                return null;
            }

            windows.Add(windows[place]);
            windows.RemoveAt(place);
            return windows[^1];
        }
    }

    private void Add(Window window)
    {
        lock (gate)
        {
            windows.Add(window);
            windows.RemoveRange(0, Math.Max(0, windows.Count - MaxWindows));
        }
    }

    private sealed record Window(string Key, long Offset, byte[] Bytes)
    {
        public long End => Offset + Bytes.Length;
    }
}
