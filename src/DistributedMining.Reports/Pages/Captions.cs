using DistributedMining.Core;

namespace DistributedMining.Reports.Pages;

/// <summary>Sentences that many captions share.</summary>
internal static class Captions
{
    /// <summary>A sentence on what a cap left out, with a space before it; nothing if it left out nothing.</summary>
    public static string LeftOut(int shown, long all, string plural, string which = "first") =>
        all > shown ? $" Only the {which} {Display.Whole(shown)} of {Display.Whole(all)} {plural} are shown." : "";

    /// <summary>A sentence on which rows a picture was drawn from.</summary>
    public static string DrawnFrom(int drawn, long all, string noun = "row") => drawn >= all
        ? $"Drawn from {(all == 1 ? "the" : "all")} {Display.Count(all, noun)}."
        : $"Drawn from a random sample of {Display.Whole(drawn)} of the {Display.Count(all, noun)}.";
}
