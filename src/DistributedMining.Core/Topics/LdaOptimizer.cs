using System.Runtime.CompilerServices;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;
using MathNet.Numerics;

namespace DistributedMining.Core.Topics;

/// <summary>Topics after some rounds.</summary>
/// <param name="Table">The topics.</param>
/// <param name="Tokens">How many tokens each has.</param>
/// <param name="Eta">The Dirichlet prior of their words.</param>
internal sealed record TopicFit(TopicTable Table, double[] Tokens, double Eta)
{
    public int Rounds { get; init; }

    /// <summary>The last round's <see cref="TopicCounts.Bound"/>.</summary>
    public double Bound { get; init; } = double.NegativeInfinity;

    public bool Converged { get; init; }

    public double[] Shares() => Tokens.Sum() is double total && total > 0
        ? [.. Tokens.Select(tokens => tokens / total)]
        : [.. Tokens.Select(_ => 1.0 / Tokens.Length)];

    /// <summary>These topics as the start of a fit to other documents.</summary>
    public TopicFit Restart() => new(Table, Tokens, Eta);
}

/// <summary>How a round's counts become the next round's topics. A prior that is null is learnt.</summary>
/// <param name="Alpha">The prior of the mixtures.</param>
/// <param name="Eta">The prior of the topics.</param>
/// <param name="MaxRounds">When to give up.</param>
/// <param name="Tolerance">The fit has converged when a round changes the log-likelihood of a token by less.</param>
internal sealed record LdaOptimizer(double? Alpha, double? Eta, int MaxRounds, double Tolerance)
{
    private const double MaxFirstAlpha = 0.1;

    private const double FirstEta = 0.1, MinLearnt = 1e-3, MaxLearnt = 10;

    // Counts are binned by whole tokens up to here.
    private const int Bins = 256;

    public bool GoesOn(TopicFit fit) => !fit.Converged && fit.Rounds < MaxRounds;

    /// <summary>Topics from whole documents' counts, as <see cref="TopicCounts.Cells"/> holds them.</summary>
    public TopicFit Begin(long[] cells, int topics) =>
        Smooth(
            cells, [.. Enumerable.Repeat(Alpha ?? Math.Min(MaxFirstAlpha, 2.0 / topics), topics)], Math.Max(Eta ?? 0, FirstEta),
            learnsEta: false);

    public TopicFit Next(TopicFit fit, TopicCounts counts)
    {
        double[] alpha = new double[fit.Table.Count];
        for (int topic = 0; topic < alpha.Length; topic++)
        {
            alpha[topic] = Alpha ?? Math.Clamp(fit.Table.Alpha[topic] * counts.PriorStep(topic), MinLearnt, MaxLearnt);
        }

        return Smooth(counts.Cells, alpha, Eta ?? fit.Eta, Eta is null) with
        {
            Rounds = fit.Rounds + 1,
            Bound = counts.Bound,
            Converged = Math.Abs(counts.Bound - fit.Bound) < Tolerance,
        };
    }

    /// <summary>Fits documents at hand.</summary>
    public TopicFit Run(TopicFit fit, BagsOfWords bags, CancellationToken cancellation)
    {
        while (GoesOn(fit))
        {
            fit = Next(fit, TopicCounts.Of(fit.Table, bags, closing: false, cancellation));
        }

        return fit;
    }

    [MethodImpl(Lanes.Hot)]
    private static TopicFit Smooth(long[] cells, double[] alpha, double eta, bool learnsEta)
    {
        int stride = TopicTable.StrideOf(alpha.Length), words = cells.Length / stride;
        double[] tokens = new double[alpha.Length], scales = new double[alpha.Length];
        for (int first = 0; first < cells.Length; first += stride)
        {
            for (int topic = 0; topic < tokens.Length; topic++)
            {
                tokens[topic] += cells[first + topic] * (1.0 / TopicCounts.Unit);
            }
        }

        eta = learnsEta ? LearnEta(cells, tokens, words, eta) : eta;
        for (int topic = 0; topic < scales.Length; topic++)
        {
            scales[topic] = 1 / (tokens[topic] + (words * eta));
        }

        float[] probabilities = new float[cells.Length];
        for (int first = 0; first < cells.Length; first += stride)
        {
            for (int topic = 0; topic < scales.Length; topic++)
            {
                probabilities[first + topic] = (float)(((cells[first + topic] * (1.0 / TopicCounts.Unit)) + eta) * scales[topic]);
            }
        }

        return new TopicFit(new TopicTable(probabilities, alpha), tokens, eta);
    }

    /// <summary>
    /// Minka's fixed point for a symmetric Dirichlet. A count of 0.3 is taken for a token with the chance 0.3: taken as it is,
    /// it would make the topics look smoother than they are.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    private static double LearnEta(long[] cells, double[] tokens, int words, double eta)
    {
        const long Unit = (long)TopicCounts.Unit;
        long[] whole = new long[Bins + 1], parts = new long[Bins + 1];
        double beyond = 0;
        foreach (long cell in cells)
        {
            long bin = Math.Min(cell / Unit, Bins);
            whole[bin]++;
            parts[bin] += cell % Unit;
            beyond += bin < Bins ? 0 : Math.Log(cell / (double)(Unit * Bins));
        }

        for (int step = 0; step < 20; step++)
        {
            double above = beyond, below = 0;
            for (long bin = Bins - 1, larger = whole[Bins]; bin >= 0; larger += whole[bin--])
            {
                above += (larger + (parts[bin] / (double)Unit)) / (bin + eta);
            }

            foreach (double total in tokens)
            {
                below += SpecialFunctions.DiGamma(total + (words * eta)) - SpecialFunctions.DiGamma(words * eta);
            }

            eta = below > 0 ? Math.Clamp(eta * above / (words * below), MinLearnt, MaxLearnt) : eta;
        }

        return eta;
    }
}
