using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>In each lane, the two least scores so far and the label of the first.</summary>
[method: MethodImpl(Lanes.Inline)]
internal struct Leaders<TLanes>()
    where TLanes : struct, ILanes<TLanes, float>
{
    public TLanes Best = TLanes.All(float.PositiveInfinity), Second = TLanes.All(float.PositiveInfinity), Label = default;

    [MethodImpl(Lanes.Inline)]
    public void Rank(TLanes score, TLanes label)
    {
        Label = TLanes.IfLess(score, Best, label, Label);
        Second = TLanes.Min(Second, TLanes.Max(score, Best));
        Best = TLanes.Min(Best, score);
    }
}
