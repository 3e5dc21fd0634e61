using System.Runtime.InteropServices;

namespace DistributedMining.Core.Sampling;

/// <summary>A row's place in the random order of its stratum. A sample of n is the n least priorities.</summary>
internal readonly record struct Priority(ulong Key, long Row) : IComparable<Priority>
{
    public static Priority Last { get; } = new(ulong.MaxValue, long.MaxValue);

    /// <summary>Less than every real priority.</summary>
    public static Priority None { get; } = new(0, -1);

    public int CompareTo(Priority other) => Key != other.Key ? Key.CompareTo(other.Key) : Row.CompareTo(other.Row);
}

/// <summary>The keys between which a stratum's <paramref name="Quota"/>-th least priority is expected, ends included.</summary>
internal readonly record struct Window(long Quota, ulong Low, ulong High)
{
    /// <summary>Where the count of priorities is within some deviations of the quota.</summary>
    /// <param name="quota">The rank sought.</param>
    /// <param name="deviations">The half-width. At 8 a window misses less than once in 10^12 times.</param>
    /// <param name="keyAtCount">The key below which a number of priorities is expected.</param>
    public static Window Around(long quota, double deviations, Func<double, ulong> keyAtCount)
    {
        double margin = (deviations * Math.Sqrt(quota)) + (deviations * deviations / 2);
        return quota == 0 ? new Window(0, 1, 0) : new Window(quota, keyAtCount(Math.Max(0, quota - margin)), keyAtCount(quota + margin));
    }
}

/// <summary>
/// The least priorities of each stratum. Merging takes the least again, whatever the sizes behind them. Priorities that are surely in
/// the sample are only counted, so a reservoir for n rows holds about √n priorities.
/// </summary>
internal sealed class Reservoir(Window[] windows) : ISummary<Reservoir>
{
    private readonly Window[] windows = windows;
    private readonly long[] below = new long[windows.Length];
    private Entry[] entries = new Entry[16];
    private int count;

    public void Add(int stratum, Priority priority)
    {
        ref readonly Window window = ref windows[stratum];
        if (priority.Key < window.Low)
        {
            below[stratum]++;
        }
        else if (priority.Key <= window.High)
        {
            Append(new Entry(stratum, priority));
        }
    }

    public Reservoir Merge(Reservoir other)
    {
        for (int stratum = 0; stratum < below.Length; stratum++)
        {
            below[stratum] += other.below[stratum];
        }

        foreach (Entry entry in other.entries.AsSpan(0, other.count))
        {
            Append(entry);
        }

        return this;
    }

    /// <summary>The last priority of each stratum's sample, or null if some window missed it.</summary>
    public Priority[]? Thresholds()
    {
        Trim();
        var thresholds = new Priority[windows.Length];
        for (int stratum = 0, start = 0, end = 0; stratum < windows.Length; stratum++, start = end)
        {
            while (end < count && entries[end].Stratum == stratum)
            {
                end++;
            }

            long rank = windows[stratum].Quota - below[stratum];
            if (windows[stratum].Quota > 0 && (rank < 1 || rank > end - start))
            {
                return null;
            }

            thresholds[stratum] = windows[stratum].Quota == 0 ? Priority.None : entries[start + rank - 1].Priority;
        }

        return thresholds;
    }

    private void Append(Entry entry)
    {
        if (count == entries.Length)
        {
            Trim();
            Array.Resize(ref entries, Math.Max(entries.Length, 2 * count));
        }

        entries[count++] = entry;
    }

    /// <summary>Sorts the priorities, and drops those that too many others precede.</summary>
    private void Trim()
    {
        entries.AsSpan(0, count).Sort();
        int kept = 0;
        for (int i = 0, first = 0; i < count; i++)
        {
            Entry entry = entries[i];
            first = kept > 0 && entries[kept - 1].Stratum == entry.Stratum ? first : kept;
            if (kept - first < windows[entry.Stratum].Quota - below[entry.Stratum])
            {
                entries[kept++] = entry;
            }
        }

        count = kept;
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private readonly record struct Entry(int Stratum, Priority Priority) : IComparable<Entry>
    {
        public int CompareTo(Entry other) => Stratum != other.Stratum ? Stratum - other.Stratum : Priority.CompareTo(other.Priority);
    }
}
