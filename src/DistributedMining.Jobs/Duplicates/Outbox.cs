using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Engine.Exchanges;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Collects a task's parcels, and spills them to exchange files whenever a few megabytes have gathered.</summary>
internal sealed class Outbox
{
    private const int SpillBytes = 8 << 20;

    private readonly TaskContext context;
    private readonly int sender;
    private readonly Dictionary<long, ArrayBufferWriter<byte>> waiting = [];
    private readonly HashSet<long> addressed = [];
    private readonly List<Letter> letters = [];
    private readonly long[] tallies = new long[Enum.GetValues<Tally>().Length];
    private long waitingBytes;

    public Outbox(TaskContext context, int sender)
    {
        (this.context, this.sender) = (context, sender);
        context.Reserve(SpillBytes);
    }

    public void Count(Tally tally, long count) => tallies[(int)tally] += count;

    /// <summary>Sends nothing if there is no record.</summary>
    public void Send<T>(
        Channel channel, int recipient, ReadOnlySpan<T> records, ReadOnlySpan<byte> second = default, ReadOnlySpan<byte> third = default)
        where T : unmanaged => SendBytes(channel, recipient, MemoryMarshal.AsBytes(records), second, third);

    public void Send<T>(Channel channel, int recipient, List<T> records)
        where T : unmanaged => Send<T>(channel, recipient, CollectionsMarshal.AsSpan(records));

    public Mail Close()
    {
        Spill();
        return new Mail([.. letters], tallies, [.. addressed]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Append(ArrayBufferWriter<byte> buffer, ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(buffer.GetSpan(Parcel.Padded(bytes.Length)));
        buffer.Advance(Parcel.Padded(bytes.Length));
    }

    private void SendBytes(Channel channel, int recipient, ReadOnlySpan<byte> first, ReadOnlySpan<byte> second, ReadOnlySpan<byte> third)
    {
        if (first.IsEmpty)
        {
            return;
        }

        long address = Mail.Address(channel, recipient);
        int size = checked(Parcel.HeaderBytes + Parcel.Padded(first.Length) + Parcel.Padded(second.Length) + Parcel.Padded(third.Length));
        if (!waiting.TryGetValue(address, out ArrayBufferWriter<byte>? buffer))
        {
            waiting[address] = buffer = new ArrayBufferWriter<byte>(size + 1);
        }

        Append(buffer, MemoryMarshal.AsBytes<int>([first.Length, second.Length, third.Length, 0]));
        Append(buffer, first);
        Append(buffer, second);
        Append(buffer, third);
        if ((waitingBytes += size) >= SpillBytes)
        {
            Spill();
        }
    }

    private void Spill()
    {
        context.Cancellation.ThrowIfCancellationRequested();
        foreach (long[] channel in Doc.Runs([.. waiting.Keys]))
        {
            var partitions = new ReadOnlyMemory<byte>[channel[^1] - channel[0] + 1];
            foreach (long address in channel)
            {
                partitions[address - channel[0]] = waiting[address].WrittenMemory;
            }

            letters.Add(
                new Letter((Channel)(channel[0] >> 32), sender, letters.Count, (int)channel[0], Exchange.Write(context, partitions)));
        }

        addressed.UnionWith(waiting.Keys);
        waiting.Clear();
        waitingBytes = 0;
    }
}
