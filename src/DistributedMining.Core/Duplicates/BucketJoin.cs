using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// Postings of one partition, in row order. With <paramref name="Labels"/>, one for each, a document looks only for members with
/// a lower label; without, its label is its number. In <see cref="OverlappingCells"/> each row has one of the
/// <paramref name="Codes"/>.
/// </summary>
internal sealed record PostingRun(
    int Partition, ReadOnlyMemory<Posting> Postings, ReadOnlyMemory<long> Labels = default, ReadOnlyMemory<long> Codes = default);

/// <summary>Proposes candidates to the askers among some runs of postings.</summary>
internal interface IPostingJoin
{
    /// <summary>How many pairs share a bucket, each counted once for every bucket.</summary>
    double PairsInBuckets { get; }

    /// <summary>Lists what the buckets have for one run's askers, and which of its rows are in a hot one. Runs come in order.</summary>
    void ListCandidates(PostingRun run, List<CandidateRun> candidateRuns, List<long> candidateMembers, List<HotBucketRow>? hotBuckets);
}

/// <summary>The stored buckets of documents that come before all others.</summary>
internal interface ICorpusBuckets
{
    /// <summary>Appends a bucket's first members, in order, and returns how many it has in all.</summary>
    long Find(ulong key, int most, List<long> members);
}

/// <summary>
/// Groups postings by key and proposes to each asker the first few members before it. Pairs are never listed, and only those first
/// members are held, so a bucket of any size costs linear time and fixed memory.
/// </summary>
internal sealed class BucketJoin : IPostingJoin
{
    private const int MaxFilterBits = 1 << 27;

    private readonly int budget;
    private readonly KeyNumbering places = new();
    private readonly List<long> corpusMembers = [];
    private readonly ulong[] filter;
    private Bucket[] buckets = new Bucket[64];
    private Member[] members = [];
    private int candidateRound;

    /// <param name="runs">In the order of their documents.</param>
    /// <param name="budget">The most members that one bucket proposes to one asker.</param>
    /// <param name="corpus">Further members, if any.</param>
    /// <param name="reserve">Told of memory as it is taken.</param>
    public BucketJoin(IReadOnlyList<PostingRun> runs, int budget, ICorpusBuckets? corpus, Action<long> reserve)
    {
        this.budget = budget;
        long bits = Math.Clamp(16 * runs.Sum(run => (long)run.Postings.Length), 64, MaxFilterBits);
        filter = new ulong[BitOperations.RoundUpToPowerOf2((uint)bits) / 64];
        reserve(16L * filter.Length);
        MarkRepeats(runs);
        foreach (PostingRun run in runs)
        {
            Count(run, corpus, reserve);
        }

        bool labelled = runs.Any(run => !run.Labels.IsEmpty);
        MakeRoom(labelled, reserve);
        foreach (PostingRun run in runs)
        {
            Collect(run);
        }

        for (int place = 0; labelled && place < places.Count; place++)
        {
            Trim(ref buckets[place]);
        }
    }

    public double PairsInBuckets { get; private set; }

    /// <summary>The keys of the buckets that have more members for some asker than the budget allows.</summary>
    public IEnumerable<ulong> HotKeys => places.Keys.ToArray().Where((_, place) => IsHot(buckets[place]));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ListCandidates(
        PostingRun run, List<CandidateRun> candidateRuns, List<long> candidateMembers, List<HotBucketRow>? hotBuckets)
    {
        candidateRound++;
        ReadOnlySpan<Posting> postings = run.Postings.Span;
        ReadOnlySpan<long> labels = run.Labels.Span;
        for (int i = 0; i < postings.Length; i++)
        {
            Posting posting = postings[i];
            if (!IsMarked(posting.Key) || places.Find(posting.Key) is not (int place and >= 0))
            {
                continue;
            }

            ref Bucket bucket = ref buckets[place];
            ReadOnlySpan<Member> first = members.AsSpan(bucket.Start, bucket.Held);
            int before = posting.Is(Role.Asker) ? CountBelow(first, labels.IsEmpty ? Doc.At(run.Partition, posting.Row) : labels[i]) : 0;
            if (before > 0)
            {
                if (bucket.CandidateRound != candidateRound)
                {
                    (bucket.CandidateRound, bucket.MembersStart) = (candidateRound, candidateMembers.Count);
                    foreach (Member member in first)
                    {
                        candidateMembers.Add(member.Doc);
                    }
                }

                candidateRuns.Add(
                    new CandidateRun(
                        posting.Row, bucket.MembersStart, Math.Min(before, budget), before > budget ? first[budget].Doc : Doc.None));
            }

            if (hotBuckets is not null && IsHot(bucket))
            {
                hotBuckets.Add(new HotBucketRow(posting.Row, before > budget ? Role.Both : Role.Member));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountBelow(ReadOnlySpan<Member> sorted, long label)
    {
        int low = 0, high = sorted.Length;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            (low, high) = sorted[middle].Label < label ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    private bool IsHot(in Bucket bucket) => bucket.Held > budget && members[bucket.Start + budget].Label < bucket.LastAsker;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsMarked(ulong key) => (filter[(int)(key >> 6) & (filter.Length - 1)] & (1UL << (int)key)) != 0;

    private void Mark(ulong key) => filter[(int)(key >> 6) & (filter.Length - 1)] |= 1UL << (int)key;

    /// <summary>Most keys come once. A bit filter that fits the cache spares them the table.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MarkRepeats(IReadOnlyList<PostingRun> runs)
    {
        ulong[] seen = new ulong[filter.Length], repeated = filter;
        foreach (PostingRun run in runs)
        {
            foreach (Posting posting in run.Postings.Span)
            {
                int word = (int)(posting.Key >> 6) & (seen.Length - 1);
                ulong bit = 1UL << (int)posting.Key;
                repeated[word] |= seen[word] & bit;
                seen[word] |= bit;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Count(PostingRun run, ICorpusBuckets? corpus, Action<long> reserve)
    {
        ReadOnlySpan<Posting> postings = run.Postings.Span;
        ReadOnlySpan<long> labels = run.Labels.Span;
        for (int i = 0; i < postings.Length; i++)
        {
            Posting posting = postings[i];
            bool repeats = IsMarked(posting.Key);
            if (!repeats && (corpus is null || !posting.Is(Role.Asker)))
            {
                continue;
            }

            int place = places.Find(posting.Key);
            if (place < 0)
            {
                int start = corpusMembers.Count;
                long stored = corpus?.Find(posting.Key, budget + 1, corpusMembers) ?? 0;
                if (!repeats && stored == 0)
                {
                    continue;
                }

                place = places.Add(posting.Key);
                if (place == buckets.Length)
                {
                    reserve((long)buckets.Length * ((2 * Unsafe.SizeOf<Bucket>()) + KeyNumbering.BytesPerKey));
                    Array.Resize(ref buckets, 2 * place);
                }

                buckets[place] = new Bucket { Start = start, Held = corpusMembers.Count - start, Size = stored, LastAsker = -1 };
            }

            ref Bucket bucket = ref buckets[place];
            if (posting.Is(Role.Asker))
            {
                PairsInBuckets += bucket.Size;
                bucket.LastAsker = Math.Max(bucket.LastAsker, labels.IsEmpty ? Doc.At(run.Partition, posting.Row) : labels[i]);
            }

            bucket.Size += posting.Is(Role.Member) ? 1 : 0;
            bucket.IsShared |= bucket.Size > 1 || !posting.Is(Role.Member);
        }
    }

    /// <summary>
    /// Gives a run of <see cref="members"/> to each bucket that may have candidates, and marks only those.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MakeRoom(bool labelled, Action<long> reserve)
    {
        Array.Clear(filter);
        long total = 0;
        for (int place = 0; place < places.Count; place++)
        {
            ref Bucket bucket = ref buckets[place];
            if (bucket.IsShared && bucket.LastAsker >= 0)
            {
                // Labelled members come in no order, so they need space to be sorted out in.
                total += bucket.Room = (int)Math.Min(bucket.Size, (labelled ? 2L : 1L) * (budget + 1L));
                Mark(places.Keys[place]);
            }
        }

        reserve(total * (Unsafe.SizeOf<Member>() + sizeof(long)));
        members = new Member[total];
        ReadOnlySpan<long> stored = CollectionsMarshal.AsSpan(corpusMembers);
        for (int place = 0, next = 0; place < places.Count; next += buckets[place++].Room)
        {
            ref Bucket bucket = ref buckets[place];
            bucket.Held = Math.Min(bucket.Held, bucket.Room);
            for (int i = 0; i < bucket.Held; i++)
            {
                members[next + i] = new Member(stored[bucket.Start + i], stored[bucket.Start + i]);
            }

            bucket.Start = next;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Collect(PostingRun run)
    {
        ReadOnlySpan<Posting> postings = run.Postings.Span;
        ReadOnlySpan<long> labels = run.Labels.Span;
        for (int i = 0; i < postings.Length; i++)
        {
            Posting posting = postings[i];
            if (IsMarked(posting.Key) && posting.Is(Role.Member) && places.Find(posting.Key) is int place and >= 0)
            {
                ref Bucket bucket = ref buckets[place];
                if (bucket.Held == bucket.Room && bucket.IsUnsorted)
                {
                    Trim(ref bucket);
                }

                if (bucket.Held < bucket.Room)
                {
                    long doc = Doc.At(run.Partition, posting.Row);
                    members[bucket.Start + bucket.Held++] = new Member(labels.IsEmpty ? doc : labels[i], doc);
                    bucket.IsUnsorted = !labels.IsEmpty;
                }
            }
        }
    }

    private void Trim(ref Bucket bucket)
    {
        if (bucket.IsUnsorted)
        {
            members.AsSpan(bucket.Start, bucket.Held).Sort();
            bucket.Held = Math.Min(bucket.Held, budget + 1);
        }
    }

    private struct Bucket
    {
        public long Size, LastAsker;
        public int Start, Held, Room, CandidateRound, MembersStart;
        public bool IsShared, IsUnsorted;
    }

    private readonly record struct Member(long Label, long Doc) : IComparable<Member>
    {
        public int CompareTo(Member other) => Label != other.Label ? Label.CompareTo(other.Label) : Doc.CompareTo(other.Doc);
    }
}
