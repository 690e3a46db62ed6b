//! Lock-free structures, each generic over the reclamation scheme.
