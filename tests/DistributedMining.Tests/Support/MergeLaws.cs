using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Tests.Support;

internal static class MergeLaws
{
    /// <summary>
    /// Cuts the rows at random, empty parts included, sends each part's summary through the codec and merges them in a random
    /// order and grouping. The answer must equal that of one summary of all the rows.
    /// </summary>
    /// <param name="summarize">Summarises the rows from a start up to an end.</param>
    /// <param name="answer">What the summary says, in a form that <c>Assert.Equal</c> compares to the last bit.</param>
    public static void Check<T, TAnswer>(int rows, Func<int, int, T> summarize, Func<T, TAnswer> answer, int trials = 30)
        where T : ISummary<T>
    {
        TAnswer whole = answer(summarize(0, rows));
        for (int seed = 0; seed < trials; seed++)
        {
            var random = new Random(seed);
            int[] cuts = [0, 0, .. Enumerable.Range(0, random.Next(1, 8)).Select(_ => random.Next(rows + 1)).Order(), rows];
            List<T> parts = [.. cuts.Zip(cuts.Skip(1), summarize).Select(Codec.Copy)];
            while (parts.Count > 1)
            {
                parts.Add(Draw().Merge(Draw()));
            }

            Assert.Equal(whole, answer(parts[0]));

            T Draw()
            {
                int place = random.Next(parts.Count);
                T part = parts[place];
                parts.RemoveAt(place);
                return part;
            }
        }
    }
}
