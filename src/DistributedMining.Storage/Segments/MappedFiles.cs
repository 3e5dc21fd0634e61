using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Segments;

/// <summary>Keeps files mapped and parsed between tasks. A file is unmapped only while nobody has it pinned.</summary>
/// <param name="maxParsedBytes">How much heap the parsed segments may take. Those of a wide table take megabytes each.</param>
internal sealed class MappedFiles(long maxParsedBytes = long.MaxValue) : IDisposable
{
    // Well below Linux's default limit of 65,530 mappings for a process.
    private const int MaxFiles = 16_384;
    private readonly Lock gate = new();
    private readonly Dictionary<string, Entry> entries = [];
    private long parsedBytes;

    /// <summary>What <paramref name="parse"/> made of the file, valid until the pin is disposed; null if there is no such file.</summary>
    public (T Value, IDisposable Pin)? Open<T>(IStore store, string key, Func<ReadOnlyMemory<byte>, T> parse, FileRange? range = null)
        where T : notnull
    {
        string name = range?.NameIn(key) ?? key;
        if (Pin(name, null) is not { } entry)
        {
            if ((range is { } part ? store.Open(key, part) : store.Open(key)) is not { } blob)
            {
                return null;
            }

            try
            {
                entry = Pin(name, new Entry(this, blob, parse(blob.Bytes)))!;
            }
            catch
            {
                blob.Dispose();
                throw;
            }
        }

        return ((T)entry.Value, entry);
    }

    public bool IsMapped(string key)
    {
        lock (gate)
        {
            return entries.ContainsKey(key);
        }
    }

    /// <summary>Lets go of the files under a prefix, so that deleting them frees their space.</summary>
    public void Forget(string prefix) => Close(all => all.Where(pair => pair.Key.StartsWith(prefix, StringComparison.Ordinal)));

    public void ForgetFile(string key) => Close(_ => entries.TryGetValue(key, out Entry? entry) ? [new(key, entry)] : []);

    public void ForgetIdle(TimeSpan idle) =>
        Close(all => all.Where(pair => pair.Value.Pins == 0 && Environment.TickCount64 - pair.Value.LastUsed >= idle.TotalMilliseconds));

    public void Dispose() => Forget("");

    private Entry? Pin(string key, Entry? opened)
    {
        lock (gate)
        {
            if (entries.TryGetValue(key, out Entry? entry))
            {
                opened?.Unmap();
            }
            else if (opened is not null)
            {
                for (parsedBytes += opened.ParsedBytes; entries.Count >= MaxFiles || (entries.Count > 0 && parsedBytes > maxParsedBytes);)
                {
                    Close(all => all.OrderBy(pair => pair.Value.LastUsed).Take(1 + (entries.Count / 8)));
                }

                entry = opened;
                entries[key] = entry;
            }

            entry?.Pins += 1;
            entry?.LastUsed = Environment.TickCount64;
            return entry;
        }
    }

    private void Close(Func<IEnumerable<KeyValuePair<string, Entry>>, IEnumerable<KeyValuePair<string, Entry>>> choose)
    {
        lock (gate)
        {
            foreach ((string key, Entry entry) in choose(entries).ToArray())
            {
                entries.Remove(key);
                parsedBytes -= entry.ParsedBytes;
                entry.Forgotten = true;
                entry.UnmapIfUnused();
            }
        }
    }

    private sealed class Entry(MappedFiles owner, Blob blob, object value) : IDisposable
    {
        public object Value { get; } = value;

        public long ParsedBytes => (Value as Segment)?.ParsedBytes ?? 0;

        public int Pins { get; set; }

        public long LastUsed { get; set; }

        public bool Forgotten { get; set; }

        public void UnmapIfUnused()
        {
            if (Forgotten && Pins == 0)
            {
                Unmap();
            }
        }

        public void Unmap()
        {
            (Value as Segment)?.Unmap();
            blob.Dispose();
        }

        public void Dispose()
        {
            lock (owner.gate)
            {
                Pins--;
                UnmapIfUnused();
            }
        }
    }
}
