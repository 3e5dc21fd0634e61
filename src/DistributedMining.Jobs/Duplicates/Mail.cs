using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Engine.Exchanges;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What passes between the stages. A parcel goes to a home unless it says otherwise.</summary>
internal enum Channel
{
    /// <summary>To a key range: every document's band postings.</summary>
    Signatures,

    /// <summary>To a key range: the band postings that still matter in a later round, and their labels.</summary>
    Reposts,

    /// <summary>To a key range: the postings of the prefix filter, and their labels.</summary>
    Prefixes,

    /// <summary>To a key range: content hashes.</summary>
    Hashes,

    /// <summary>Links from copies to their originals.</summary>
    Copies,

    /// <summary>Offers from band buckets, and their members.</summary>
    Offers,

    /// <summary>Offers from prefix buckets, and their members.</summary>
    PrefixOffers,

    /// <summary>The rows in crowded band buckets.</summary>
    Crowd,

    /// <summary>The rows whose features the sender wants.</summary>
    Requests,

    /// <summary>Rows, where each one's features end, and the features.</summary>
    Features,

    /// <summary>Verified pairs.</summary>
    Edges,

    /// <summary>The rows that have more candidates than the round allowed.</summary>
    Unfinished,

    /// <summary>Links to an earlier document of the same connected group, one for each row at most.</summary>
    Forest,

    /// <summary>Links that another judge found, and that are not yet part of the forest.</summary>
    Forwards,

    /// <summary>The rows whose verdicts the sender waits for.</summary>
    Subscriptions,

    /// <summary>Documents and the verdicts on them.</summary>
    Answers,

    /// <summary>A verdict for every row.</summary>
    Verdicts,

    /// <summary>The rows whose ids the sender wants, and how many of its documents each one removes.</summary>
    IdRequests,

    /// <summary>Rows and their ids.</summary>
    Ids,

    /// <summary>To a shard of the source: its removed rows, and the report on them.</summary>
    Removals,

    /// <summary>To a range of preferences: its documents.</summary>
    Preferred,
}

/// <summary>What the stages count.</summary>
internal enum Tally
{
    Empty,
    PairsInBuckets,
    CrowdRows,
    Edges,
    Unfinished,
    Open,
}

/// <summary>An exchange file whose partitions go to consecutive recipients, from <paramref name="First"/> on.</summary>
internal sealed record Letter(Channel Channel, int Sender, int Sequence, int First, ExchangeFile File);

/// <summary>Up to three arrays from one sender, mapped.</summary>
internal readonly record struct Parcel(int Sender, ReadOnlyMemory<byte> First, ReadOnlyMemory<byte> Second, ReadOnlyMemory<byte> Third)
{
    public const int HeaderBytes = 4 * sizeof(int);

    public static int Padded(int length) => (length + 7) & ~7;

    public ReadOnlySpan<T> Records<T>()
        where T : unmanaged => MemoryMarshal.Cast<byte, T>(First.Span);

    public ReadOnlyMemory<T> Memory<T>()
        where T : unmanaged => First.As<T>();
}

/// <summary>
/// The exchange files that some tasks wrote, and their tallies. It holds no record itself, so it is what the coordinator keeps
/// between stages; a task reads its own parcels in place.
/// </summary>
/// <param name="letters">In any order.</param>
/// <param name="tallies">One for each <see cref="Tally"/>.</param>
/// <param name="addressed">Each channel above a recipient that has a parcel in it.</param>
internal sealed class Mail(Letter[] letters, long[] tallies, long[] addressed) : ISummary<Mail>
{
    private readonly Letter[] letters = letters;
    private readonly long[] tallies = tallies, addressed = addressed;

    [NonSerialized]
    private ILookup<Channel, Letter>? sorted;

    public static Mail None { get; } = new([], new long[Enum.GetValues<Tally>().Length], []);

    public long this[Tally tally] => tallies[(int)tally];

    public IEnumerable<Letter> this[Channel channel] =>
        (sorted ??= letters.OrderBy(letter => letter.Sender).ThenBy(letter => letter.Sequence).ToLookup(letter => letter.Channel))[channel];

    public static long Address(Channel channel, int recipient) => ((long)channel << 32) | (uint)recipient;

    /// <summary>The letters of many.</summary>
    public static Mail Of(IEnumerable<Mail> parts) => new([.. parts.SelectMany(part => part.letters)], None.tallies, []);

    public Mail Merge(Mail other) => new(
        [.. letters, .. other.letters],
        [.. tallies.Zip(other.tallies, (a, b) => a > long.MaxValue - b ? long.MaxValue : a + b)],
        [.. addressed.Union(other.addressed)]);

    /// <summary>Who has parcels in a channel. Only the mail of a stage knows that, and not what is made of it below.</summary>
    public int[] Recipients(Channel channel) =>
        Array.ConvertAll(Doc.Runs([.. addressed]).Find(run => run[0] >> 32 == (long)channel) ?? [], address => (int)address);

    /// <summary>These letters and the other's.</summary>
    public Mail With(Mail other) => new([.. letters, .. other.letters], None.tallies, []);

    public Mail Only(params Channel[] channels) => Where(letter => channels.Contains(letter.Channel));

    public Mail Without(params Channel[] channels) => Where(letter => !channels.Contains(letter.Channel));

    public Mail Where(Func<Letter, bool> condition) => new([.. letters.Where(condition)], None.tallies, []);

    /// <summary>A recipient's parcels, by sender and then as they were sent.</summary>
    public IEnumerable<Parcel> For(TaskContext context, Channel channel, int recipient) => this[channel]
        .Where(letter => (uint)(recipient - letter.First) < letter.File.Partitions)
        .SelectMany(letter => Open(context, letter, recipient - letter.First));

    private static IEnumerable<Parcel> Open(TaskContext context, Letter letter, int partition)
    {
        for (ReadOnlyMemory<byte> rest = Exchange.Map(context, letter.File, partition); !rest.IsEmpty;)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<int> lengths = MemoryMarshal.Cast<byte, int>(rest.Span[..Parcel.HeaderBytes]);
            int second = Parcel.HeaderBytes + Parcel.Padded(lengths[0]), third = second + Parcel.Padded(lengths[1]);
            var parcel = new Parcel(
                letter.Sender, rest.Slice(Parcel.HeaderBytes, lengths[0]), rest.Slice(second, lengths[1]), rest.Slice(third, lengths[2]));
            rest = rest[(third + Parcel.Padded(lengths[2]))..];
            yield return parcel;
        }
    }
}
