using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// The points with the least estimates, whatever the order in which they come. It gathers twice as many as it keeps, and then drops the
/// worse half,
/// which takes far fewer branches than a heap.
/// </summary>
/// <param name="size">How many it keeps.</param>
internal sealed class Shortlist(int size)
{
    // The bits of the largest float.
    private const uint NoLimit = 0x7F7F_FFFF;

    // An estimate above a point's place.
    private readonly ulong[] entries = new ulong[(2 * size) + 8];
    private int count;

    /// <summary>No greater estimate can be kept.</summary>
    public uint Limit { get; private set; } = NoLimit;

    [MethodImpl(Lanes.Inline)]
    public void Add(uint estimate, int place)
    {
        entries[count++] = ((ulong)estimate << 32) | (uint)place;
        if (count == entries.Length)
        {
            Trim();
        }
    }

    /// <summary>The entries in no order, each with its place in the lower half.</summary>
    public ReadOnlySpan<ulong> Finish()
    {
        Trim();
        return entries.AsSpan(0, count);
    }

    /// <summary>Quickselect. No two entries are equal.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Trim()
    {
        if (count <= size)
        {
            return;
        }

        Span<ulong> open = entries.AsSpan(0, count);
        for (int rank = size - 1; open.Length > 1;)
        {
            (ulong first, ulong middle, ulong last) = (open[0], open[open.Length / 2], open[^1]);
            int chosen = first < middle == middle < last ? open.Length / 2 : middle < first == first < last ? 0 : open.Length - 1, less = 0;
            (ulong pivot, open[chosen]) = (open[chosen], last);
            for (int i = 0; i < open.Length - 1; i++)
            {
                ulong entry = open[i];
                (open[i], open[less]) = (open[less], entry);
                less += Unsafe.BitCast<bool, byte>(entry < pivot);
            }

            (open[^1], open[less]) = (open[less], pivot);
            open = less == rank ? default : less > rank ? open[..less] : open[(less + 1)..];
            rank -= less < rank ? less + 1 : 0;
        }

        (count, Limit) = (size, (uint)(entries[size - 1] >> 32));
    }
}
