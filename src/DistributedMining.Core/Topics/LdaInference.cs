using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>
/// Shares a document's tokens among the topics by variational Bayes (Blei, Ng and Jordan, 2003), for one thread. Every document
/// starts from even shares, so nothing is kept between rounds. Its words' probabilities are laid out topic by topic, so that a
/// topic which it turns out not to use costs nothing from then on.
/// </summary>
internal sealed unsafe class LdaInference : ILaneKernel<float>
{
    private const int MaxSteps = 100, Group = 4;
    private const float Negligible = 0.01f;

    private readonly TopicTable table;
    private readonly BagsOfWords bags;
    private readonly float tolerance;
    private readonly int topicCount, stride;
    private readonly double alphaSum;
    private readonly AlignedBuffer<float> floats;
    private readonly AlignedBuffer<int> integers;

    // By entry of the document. The block has a row of them for each topic.
    private readonly float* block, counts, likelihoods, ratios;
    private readonly int* offsets;

    // By topic still in use, padded with weightless ones.
    private readonly float* weights, alphas, tokens, partials;
    private readonly int* topics;

    // By topic.
    private readonly float* priors, spread;
    private int pitch, used;

    /// <param name="table">The topics.</param>
    /// <param name="bags">The documents.</param>
    /// <param name="tolerance">A document is settled when a step moves less than this share of its tokens.</param>
    public LdaInference(TopicTable table, BagsOfWords bags, float tolerance)
    {
        (this.table, this.bags, this.tolerance) = (table, bags, tolerance);
        (topicCount, stride, alphaSum) = (table.Count, table.Stride, table.Alpha.Sum());
        int longest = MaxPitch(bags);
        floats = new AlignedBuffer<float>(((stride + 3L) * longest) + ((5 + Lanes.Float32s) * stride));
        integers = new AlignedBuffer<int>(longest + stride);
        block = (float*)Unsafe.AsPointer(ref floats.GetPinnableReference());
        counts = block + ((nint)stride * longest);
        likelihoods = counts + longest;
        ratios = likelihoods + longest;
        partials = ratios + longest;
        weights = partials + (Lanes.Float32s * stride);
        alphas = weights + stride;
        tokens = alphas + stride;
        priors = tokens + stride;
        spread = priors + stride;
        offsets = (int*)Unsafe.AsPointer(ref integers.GetPinnableReference());
        topics = offsets + longest;
        for (int topic = 0; topic < topicCount; topic++)
        {
            priors[topic] = (float)table.Alpha[topic];
        }
    }

    /// <summary>The tokens of the last document.</summary>
    public long Length { get; private set; }

    public static long BytesFor(int topics, BagsOfWords bags) => 4 * (TopicTable.StrideOf(topics) + 4L) * (MaxPitch(bags) + 32);

    [MethodImpl(Lanes.Hot)]
    public void Mix(int document)
    {
        BagOfWords bag = bags.Fitted(document);
        (pitch, used, Length) = (Lanes.RoundUp(bag.Length, Lanes.Float32s), 0, 0);
        if (bag.Length == 0)
        {
            return;
        }

        Load(bag);
        for (; used < topicCount; used++)
        {
            topics[used] = used;
            (weights[used], alphas[used], tokens[used]) = (1, priors[used], 0);
        }

        Pad();
        Lanes.Run<float, LdaInference>(this);
    }

    /// <summary>The expected share of each topic in the last document; the prior's if it has no word.</summary>
    [MethodImpl(Lanes.Hot)]
    public void GetMixture(Span<double> mixture)
    {
        table.Alpha.CopyTo(mixture);
        double total = alphaSum;
        for (int i = 0; i < used; i++)
        {
            mixture[topics[i]] += tokens[i];
            total += tokens[i];
        }

        for (int topic = 0; topic < mixture.Length; topic++)
        {
            mixture[topic] /= total;
        }

        GC.KeepAlive(this);
    }

    /// <summary>Adds the document's tokens by place and topic, each still to be multiplied by the word's probability there.</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddTokens(int document, float[] sums)
    {
        new Span<float>(spread, stride).Clear();
        for (int i = 0; i < used; i++)
        {
            spread[topics[i]] = weights[i];
        }

        ReadOnlySpan<int> places = bags.Fitted(document).Places;
        float* entryRatios = ratios;
        fixed (float* first = sums)
        {
            for (int topic = 0, width = stride; topic < width; topic += Vector256Math.Count)
            {
                Vector256<float> weight = Vector256.Load(spread + topic);
                for (int i = 0; weight != Vector256<float>.Zero && i < places.Length; i++)
                {
                    float* sum = first + (places[i] * width) + topic;
                    (Vector256.Load(sum) + (weight * entryRatios[i])).Store(sum);
                }
            }
        }

        GC.KeepAlive(this);
    }

    /// <summary>
    /// Gives a lower bound of the document's log-likelihood, and adds the terms of Minka's fixed point for the prior:
    /// ψ(n + α) - ψ(α) for each topic, and then for the whole.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public double AddEvidence(Span<double> evidence)
    {
        Vector256<float> bound = default;
        for (int i = 0; i < pitch; i += Vector256Math.Count)
        {
            bound += Vector256.Load(counts + i) * Vector256Math.Log(Vector256.Load(likelihoods + i));
        }

        for (int i = 0; i < used; i += Vector256Math.Count)
        {
            Vector256<float> alpha = Vector256.Load(alphas + i), count = Vector256.Load(tokens + i);
            Vector256<float> weight = Vector256.MaxNative(Vector256.Load(weights + i), Vector256.Create(TopicTable.MinProbability));
            bound += Vector256Math.LogGamma(alpha + count) - Vector256Math.LogGamma(alpha) - (count * Vector256Math.Log(weight));
            (Vector256Math.Digamma(alpha + count) - Vector256Math.Digamma(alpha)).Store(spread + i);
        }

        for (int i = 0; i < used; i++)
        {
            evidence[topics[i]] += spread[i];
        }

        Vector256<float> whole = Vector256.Create((float)alphaSum).WithElement(1, (float)(alphaSum + Length));
        (Vector256<float> digammas, Vector256<float> logGammas) = (Vector256Math.Digamma(whole), Vector256Math.LogGamma(whole));
        evidence[topicCount] += digammas[1] - digammas[0];
        GC.KeepAlive(this);
        return (double)Vector256Math.Sum(bound) + logGammas[0] - logGammas[1];
    }

    [MethodImpl(Lanes.Hot)]
    public void Run<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        // The largest topic is always above the floor.
        float floor = Math.Min(Negligible, Length / (8f * topicCount)), settled = 2 * tolerance * Length;
        for (int step = 1; ; step++)
        {
            Explain<TLanes>();
            if (Share<TLanes>() < settled || step == MaxSteps)
            {
                return;
            }

            Reweigh(floor);
        }
    }

    private static int MaxPitch(BagsOfWords bags)
    {
        int longest = 1;
        for (int document = 0; document < bags.Count; document++)
        {
            longest = Math.Max(longest, bags.Fitted(document).Length);
        }

        return Lanes.RoundUp(longest, Lanes.Float32s);
    }

    [MethodImpl(Lanes.Hot)]
    private void Load(BagOfWords bag)
    {
        ReadOnlySpan<int> words = bags.Words;
        long length = 0;
        for (int i = 0; i < bag.Length; i++)
        {
            offsets[i] = words[bag.Places[i]] * stride;
            counts[i] = bag.Counts[i];
            length += bag.Counts[i];
        }

        for (int i = bag.Length; i < pitch; i++)
        {
            (offsets[i], counts[i]) = (0, 0);
        }

        Length = length;
        nint width = pitch;
        fixed (float* probabilities = table.Probabilities)
        {
            for (int i = 0; i < width; i += Vector256Math.Count)
            {
                for (int topic = 0; topic < stride; topic += Vector256Math.Count)
                {
                    Vector256Math.Transpose(probabilities + topic, offsets + i, block + (topic * width) + i, width);
                }
            }
        }
    }

    /// <summary>Finds each word's likelihood under the weights, and its count over that.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Explain<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        nint width = pitch;
        for (int first = 0; first < used; first += Group)
        {
            float* a = Row(first), b = Row(first + 1), c = Row(first + 2), d = Row(first + 3), sums = likelihoods;
            TLanes wa = TLanes.All(weights[first]), wb = TLanes.All(weights[first + 1]);
            TLanes wc = TLanes.All(weights[first + 2]), wd = TLanes.All(weights[first + 3]);
            for (nint i = 0; i < width; i += TLanes.Count)
            {
                TLanes sum = TLanes.Fused(wa, TLanes.Load(a + i), wb * TLanes.Load(b + i))
                    + TLanes.Fused(wc, TLanes.Load(c + i), wd * TLanes.Load(d + i));
                TLanes.Store(first == 0 ? sum : sum + TLanes.Load(sums + i), sums + i);
            }
        }

        for (nint i = 0; i < width; i += TLanes.Count)
        {
            TLanes.Store(TLanes.Load(counts + i) / TLanes.Load(likelihoods + i), ratios + i);
        }
    }

    /// <summary>Gives each topic its tokens, and says how much they changed. Sums run in 16 lanes at every width.</summary>
    [MethodImpl(Lanes.Hot)]
    private float Share<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        nint width = pitch;
        for (int first = 0; first < used; first += Group)
        {
            float* a = Row(first), b = Row(first + 1), c = Row(first + 2), d = Row(first + 3), entryRatios = ratios;
            for (int lane = 0; lane < Lanes.Float32s; lane += TLanes.Count)
            {
                TLanes sa = default, sb = default, sc = default, sd = default;
                for (nint i = lane; i < width; i += Lanes.Float32s)
                {
                    TLanes ratio = TLanes.Load(entryRatios + i);
                    sa = TLanes.Fused(ratio, TLanes.Load(a + i), sa);
                    sb = TLanes.Fused(ratio, TLanes.Load(b + i), sb);
                    sc = TLanes.Fused(ratio, TLanes.Load(c + i), sc);
                    sd = TLanes.Fused(ratio, TLanes.Load(d + i), sd);
                }

                float* sums = partials + (first * Lanes.Float32s) + lane;
                TLanes.Store(sa, sums);
                TLanes.Store(sb, sums + Lanes.Float32s);
                TLanes.Store(sc, sums + (2 * Lanes.Float32s));
                TLanes.Store(sd, sums + (3 * Lanes.Float32s));
            }
        }

        // Stale sums past the last group are finite, and meet weights of 0.
        Vector256<float> change = default;
        for (int i = 0; i < used; i += Vector256Math.Count)
        {
            Vector256<float> next = Vector256Math.SumSixteens(partials + (i * Lanes.Float32s)) * Vector256.Load(weights + i);
            change += Vector256.Abs(next - Vector256.Load(tokens + i));
            next.Store(tokens + i);
        }

        return Vector256Math.Sum(change);
    }

    /// <summary>Drops the topics with fewer tokens than the floor, and weighs the others by theirs.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Reweigh(float floor)
    {
        int kept = 0;
        for (int i = 0; i < used; i += Vector256Math.Count)
        {
            Vector256<float> stays = Vector256.GreaterThanOrEqual(Vector256.Load(tokens + i), Vector256.Create(floor));
            kept += System.Numerics.BitOperations.PopCount(stays.ExtractMostSignificantBits());
        }

        if (kept < used)
        {
            for (int i = 0, next = 0; i < used; i++)
            {
                float count = tokens[i];
                topics[next] = topics[i];
                alphas[next] = alphas[i];
                tokens[next] = count;
                next += count >= floor ? 1 : 0;
            }

            used = kept;
            Pad();
        }

        Vector256<float> largest = default;
        for (int i = 0; i < used; i += Vector256Math.Count)
        {
            largest = Vector256.MaxNative(largest, (Vector256.Load(alphas + i) + Vector256.Load(tokens + i)) & InUse(i));
        }

        largest = Vector256Math.Largest(largest);
        for (int i = 0; i < used; i += Vector256Math.Count)
        {
            (Vector256Math.ExpDigamma(Vector256.Load(alphas + i) + Vector256.Load(tokens + i), largest) & InUse(i)).Store(weights + i);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private Vector256<float> InUse(int first) => Vector256.LessThan(Vector256<int>.Indices, Vector256.Create(used - first)).AsSingle();

    [MethodImpl(Lanes.Inline)]
    private float* Row(int place) => block + ((nint)topics[place] * pitch);

    [MethodImpl(Lanes.Inline)]
    private void Pad()
    {
        for (int i = used; i % Vector256Math.Count != 0; i++)
        {
            topics[i] = 0;
            (weights[i], alphas[i], tokens[i]) = (0, 1, 0);
        }
    }
}
